using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Backends;

/// <summary>A real kube-scheduler.</summary>
internal sealed class KubeScheduler : IAsyncDisposable
{
    private readonly string file = Path.GetTempFileName();
    private readonly ChildProcess process;

    public KubeScheduler(string kubeconfig, JsonObject configuration, params string[] flags)
    {
        File.WriteAllText(file, configuration.Set("clientConnection.kubeconfig", kubeconfig).ToJsonString());
        process = new(Tool.Require("kube-scheduler").Path, [$"--config={file}", "--secure-port=0", .. flags]);
    }

    public string Output => process.Output;

    /// <param name="extender">Its fields beyond the address, in YAML.</param>
    public static JsonObject Calling(string url, string extender) =>
        Yaml(
                $$"""
                apiVersion: kubescheduler.config.k8s.io/v1
                kind: KubeSchedulerConfiguration
                leaderElection: {leaderElect: false}
                clientConnection: {qps: 500, burst: 500}
                percentageOfNodesToScore: 100
                podMaxBackoffSeconds: 1
                extenders: [{urlPrefix: '{{url}}', {{extender}} }]
                """
            )!
            .AsObject();

    public async ValueTask DisposeAsync()
    {
        await process.DisposeAsync();
        File.Delete(file);
    }
}
