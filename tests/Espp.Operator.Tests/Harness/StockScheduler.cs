using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Harness;

/// <summary>The scheduler that runs beside ours and knows nothing of it.</summary>
internal static class StockScheduler
{
    /// <summary>Starts kube-scheduler where the back end has no scheduler of its own.</summary>
    /// <returns>The <c>schedulerName</c> of its pods.</returns>
    public static string Start(TestCluster cluster, Backend backend)
    {
        if (backend == Backend.ControlPlane)
        {
            cluster.Keep(new KubeScheduler(cluster.Kubeconfig, KubeScheduler.Calling(url: "", extender: "").Set("extenders", null)));
        }

        return backend == Backend.Embedded ? PreemptingScheduler.Name : "default-scheduler";
    }
}
