using System.Text.Json;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Operator.Tests.Harness;

/// <summary>
/// Looks inside an in-process operator to tell when it has made up its mind. A scenario that proves that something does not happen
/// waits for that, since no fixed time is long enough on a busy machine.
/// </summary>
internal sealed class OperatorProbe(OperatorHost host, TestCluster cluster, TimeProvider clock)
{
    /// <summary>The plurals of the kinds that the operator's account may not read.</summary>
    public IReadOnlyCollection<string> Unreadable { get; set; } = [];

    /// <summary>Waits until a cycle, the optimizer and the reporter have each found nothing to do in the cluster as it is now.</summary>
    /// <param name="after">How long the cluster must have stood still by then, on the operator's clock.</param>
    public Task UntilSettled(TimeSpan after) => UntilUnchanged(after, (view, since) =>
        {
            Assert.Empty(view.Context.Plans);
            Assert.True(view.OptimizerIdleAt > since, "the optimizer has not finished");
            AssertNothingToWrite(view, since);
        });

    /// <summary>As <see cref="UntilSettled"/>, but one plan may be under way, and the optimizer may be waiting for it.</summary>
    public Task UntilHeldUpByOnePlan() => UntilUnchanged(TimeSpan.Zero, (view, since) =>
        {
            Assert.InRange(view.Context.Plans.Length, 0, 1);
            AssertNothingToWrite(view, since);
        });

    /// <summary>As <see cref="UntilSettled"/>, but exactly so many plans are under way.</summary>
    public Task UntilSettledBeside(int plans, TimeSpan after = default) => UntilUnchanged(after, (view, since) =>
        {
            Assert.Equal(plans, view.Context.Plans.Length);
            Assert.True(view.OptimizerIdleAt > since, "the optimizer has not finished");
            AssertNothingToWrite(view, since);
        });

    /// <summary>For an operator that is left with pods that it may not create.</summary>
    public Task UntilStill(TimeSpan after) => UntilUnchanged(after, (view, since) =>
        {
            Assert.True(view.Context.Now > since, "no cycle has run yet");
            Assert.True(host.State.ReporterIdleAt > since, "the reporter has not finished");
        });

    /// <summary>For a dry run, which has no reporter and leaves its work undone.</summary>
    public Task UntilSolved() =>
        UntilUnchanged(TimeSpan.Zero, (view, since) => Assert.True(view.OptimizerIdleAt > since, "the optimizer has not finished"));

    /// <summary>A term's view is withdrawn once all of its work has ended.</summary>
    public Task UntilDeposed() => Eventually(() => Assert.NotEqual(OperatorRole.Leader, host.State.View?.Role.Kind));

    public void AssertNoCycleYet() => Assert.Null(host.State.View);

    /// <summary>Our own resources hold lists, which records compare by reference.</summary>
    private static object Comparable(ClusterObject item) =>
        item switch
        {
            ElasticService or ServiceClass or ServiceQueue or PlacementPlan => JsonSerializer.Serialize(
                item,
                item.GetType(),
                ApiJson.Options
            ),
            Pod pod => pod.WithoutDevices() with { HasAliasOfOurs = false },
            Node node => node.WithDevices(Resources.None),
            _ => item,
        };

    private void AssertNothingToWrite(CycleView view, DateTimeOffset since)
    {
        Assert.True(view.Context.Now > since, "no cycle has run yet");
        Assert.Empty(Scheduler.OwnedPodChanges(view.Context));
        Assert.True(host.State.ReporterIdleAt > since, "the reporter has not finished");
    }

    /// <param name="assertDone">Gets the latest view, and a time since which nothing that bears on placement has changed.</param>
    private async Task UntilUnchanged(TimeSpan after, Action<CycleView, DateTimeOffset> assertDone)
    {
        long? version = null;
        var since = DateTimeOffset.MaxValue;
        await Eventually(() =>
        {
            var view = host.State.View;
            Assert.NotNull(view);
            if (view.Context.Cluster.Version != version)
            {
                version = view.Context.Cluster.Version;
                since = clock.GetUtcNow() + after;
            }

            assertDone(view, since);
            AssertCaughtUp(view);
        });
    }

    /// <summary>The operator's watches have delivered all that the API server holds, and the scenario's own has too.</summary>
    private void AssertCaughtUp(CycleView view)
    {
        var cached = view.Context.Cluster.Everything.Where(item => item is not SteeredScheduler).Select(Comparable).ToHashSet();
        var stored = ApiKinds.Watched.Where(kind => !Unreadable.Contains(kind.Plural)).SelectMany(Stored).Select(Comparable).ToHashSet();
        Assert.Empty(stored.Except(cached));
        Assert.Empty(cached.Except(stored));
        cluster.AssertPodHistoryIsCurrent();
    }

    private IEnumerable<ClusterObject> Stored(ObjectKind kind)
    {
        var list = kind.Versions.Select(version => cluster.Api.Find(Paths.All(kind, version))).FirstOrDefault(found => found is not null);
        var items = list?["items"]?.AsArray() ?? [];
        return items.Select(item => kind.Read(JsonSerializer.SerializeToElement(item)));
    }
}
