using Espp.Operator.Tests.Backends;

namespace Espp.Operator.Tests.Harness;

/// <summary>Every scenario that proves a negative rests on the probe.</summary>
public sealed class OperatorProbeTests : OperatorScenario
{
    [Fact]
    public async Task The_operator_has_not_settled_until_a_slow_optimizer_has_acted()
    {
        await Given(Backend.Embedded, [.. Tiers(), Node("a", cpu: 4)]);
        var background = new ConcurrentExclusiveSchedulerPair().ExclusiveScheduler;
        await StartOperator(Options with { Background = background });
        await Place(Service("batch", "silver", replicas: 1, cpu: 4));
        var gate = new TaskCompletionSource();
        var blocker = Task.Factory.StartNew(gate.Task.Wait, CancellationToken.None, TaskCreationOptions.None, background);

        Cluster.Apply(Service("launch", "platinum", replicas: 1, cpu: 4));
        var settling = UntilSettled();
        await UntilWaiting("launch");
        await Operator.UntilNext(request => request.IsWrite && Gateway.IsLease(request), count: 2);
        var settledEarly = settling.IsCompleted;
        gate.SetResult();
        await Task.WhenAll(blocker, settling);

        Assert.False(settledEarly);
        Assert.Equal(["batch"], Disrupted);
    }
}
