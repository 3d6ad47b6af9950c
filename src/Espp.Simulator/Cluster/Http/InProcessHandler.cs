using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Http;

/// <summary>Answers HTTP requests without a socket. It is a <see cref="DelegatingHandler"/> because the Kubernetes client accepts no other.</summary>
internal sealed class InProcessHandler(Func<ApiRequest, ApiReply> serve) : DelegatingHandler
{
    protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        cancellationToken.ThrowIfCancellationRequested();
        var response = serve(await ApiRequest.ReadAsync(request, cancellationToken).ConfigureAwait(false)).ToHttp();
        response.RequestMessage = request;
        return response;
    }
}
