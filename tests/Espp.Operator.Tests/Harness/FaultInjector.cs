using System.Net;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

internal enum Fault
{
    None,

    /// <summary>409, and the request has no effect.</summary>
    Conflict,

    /// <summary>429 in plain text, with a Retry-After of one second.</summary>
    Throttled,

    /// <summary>500, and the request has no effect.</summary>
    ServerError,

    /// <summary>The connection breaks before the request is served.</summary>
    LostRequest,

    /// <summary>The request is served, and then the connection breaks.</summary>
    LostReply,
}

/// <summary>Stands between a client and any API server, and fails the requests that <paramref name="choose"/> picks. It may also hold them up.</summary>
internal sealed class FaultInjector(HttpMessageHandler server, Func<ApiRequest, CancellationToken, ValueTask<Fault>> choose)
    : DelegatingHandler(server)
{
    protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        switch (await choose(await ApiRequest.ReadAsync(request, cancellationToken), cancellationToken))
        {
            case Fault.Conflict:
                return ApiException.Conflict("the object has been modified").ToReply().ToHttp();
            case Fault.ServerError:
                return new ApiException(500, "InternalError", "etcdserver: leader changed").ToReply().ToHttp();
            case Fault.Throttled:
                return new(HttpStatusCode.TooManyRequests)
                {
                    Content = new StringContent("Too many requests, please try again later.\n"),
                    Headers = { RetryAfter = new(TimeSpan.FromSeconds(1)) },
                };
            case Fault.LostReply:
                (await base.SendAsync(request, cancellationToken)).Dispose();
                goto case Fault.LostRequest;
            case Fault.LostRequest:
                throw new HttpRequestException(HttpRequestError.ResponseEnded, "The connection was reset.");
            default:
                return await base.SendAsync(request, cancellationToken);
        }
    }
}
