using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Reporting;

namespace Espp.Operator.Reporting;

/// <summary>Keeps the statuses of our PodGroups in line with the latest cycle. Job controllers wait for those before they make pods.</summary>
/// <param name="afterBinds">Completes when a write that can wait may go.</param>
internal sealed class GroupReporter(RoleContext role, OperatorState state, Func<Task> afterBinds)
{
    private const int WritesAtOnce = 8;
    private const int WritesPerPass = 200;

    private readonly Throttle throttle = new(WritesAtOnce, role.Ending);
    private readonly GroupStatusWriter writer = new(role);

    /// <summary>By group: the reading that a write was sent for. Until the cache moves on or the time comes, another would change nothing.</summary>
    private readonly Dictionary<SetKey, (PodGroup Group, DateTimeOffset Until)> sent = [];

    private bool HasSent(PodGroup group) =>
        sent.TryGetValue(KeyOf(group), out var write) && ReferenceEquals(write.Group, group) && role.Now < write.Until;

    /// <summary>Makes one pass, and returns when the next is due.</summary>
    public async Task ReportAsync()
    {
        var nextCycle = state.Next;
        await afterBinds();
        var started = role.Options.Time.GetTimestamp();
        var changes = Changes();
        var thinking = role.Options.Time.GetElapsedTime(started);
        var outcomes = await Task.WhenAll(
            changes.Select(change => throttle.RunAsync(() => writer.WriteAsync(change.Group, change.Status)))
        );
        sent.RemoveWhere((_, write) => role.Now >= write.Until);
        foreach (var (change, isSettled) in changes.Zip(outcomes))
        {
            sent[KeyOf(change.Group)] = (change.Group, role.Now + (isSettled ? role.Options.PollInterval : TimeSpan.Zero));
        }
        await role.Delay(Durations.Longer(role.Options.Tick / 10, thinking * 9));
        await nextCycle.WaitAsync(role.Ending);
    }

    private static SetKey KeyOf(PodGroup group) => SetKey.Group(group.Api, group.Key);

    private List<(PodGroup Group, GroupStatus Status)> Changes()
    {
        if (state.View?.Context is not { } context)
        {
            return [];
        }

        var (cluster, report) = (context.Cluster, new GroupReport(context, state.Waits));
        IEnumerable<PodGroup> groups =
        [
            .. cluster.All<KubernetesPodGroup>(),
            .. cluster.All<SchedulerPluginsPodGroup>(),
            .. cluster.All<VolcanoPodGroup>(),
        ];
        var changes =
            from podGroup in groups
            where !HasSent(podGroup)
            let status = report.Change(podGroup)
            where status is not null
            select (podGroup, status);
        return [.. changes.Take(WritesPerPass)];
    }
}
