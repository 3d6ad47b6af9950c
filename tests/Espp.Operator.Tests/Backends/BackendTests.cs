using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Backends;

public sealed class BackendTests : Scenario
{
    [Theory]
    [InlineData(Backend.Embedded)]
    [InlineData(Backend.ControlPlane)]
    [InlineData(Backend.Kind)]
    [InlineData(Backend.K3s)]
    public async Task The_back_end_runs_a_pod_on_a_stand_in_node(Backend backend)
    {
        await Given(backend, Node("a", cpu: 4), ForeignPod("tenant", on: "a", cpu: 1));

        await Eventually(() => Assert.True(Assert.Single(Cluster.Pods()).IsReady));
    }
}
