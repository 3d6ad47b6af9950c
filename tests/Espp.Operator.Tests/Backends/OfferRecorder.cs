using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Http;

namespace Espp.Operator.Tests.Backends;

/// <summary>An extender that notes what it is offered and passes nothing, so that no pod changes the cluster for the next.</summary>
internal sealed class OfferRecorder : HttpMessageHandler
{
    public ConcurrentDictionary<string, List<string>> Offers { get; } = [];

    /// <summary>Runs a new kube-scheduler until it has tried every pod. It starts only once its caches hold everything.</summary>
    public async Task RecordAsync(string kubeconfig, ClusterApi api, params string[] flags)
    {
        await using var extender = await LoopbackServer.StartAsync(this);
        await using var scheduler = new KubeScheduler(
            kubeconfig,
            KubeScheduler.Calling($"{extender.Url}", "filterVerb: filter, nodeCacheCapable: true"),
            flags
        );
        await Eventually(() =>
            Assert.True(
                api.List(ResourceKind.Pod).All(pod => pod.Text("spec.nodeName") is not null || pod.Condition("PodScheduled") is not null),
                scheduler.Output
            )
        );
    }

    protected override async Task<HttpResponseMessage> SendAsync(HttpRequestMessage request, CancellationToken cancellationToken)
    {
        var body = JsonNode.Parse(await request.Content!.ReadAsStringAsync(cancellationToken));
        Offers[body.Text("Pod.metadata.name")!] = [.. body.Texts("NodeNames")];
        return new() { Content = new StringContent("""{"NodeNames": []}""") };
    }
}
