namespace Espp.Operator.Tests.Soak;

/// <summary>Draws the soak's tenants.</summary>
internal sealed class RandomTenants(Random random)
{
    private static readonly Workload[] Workloads =
    [
        .. Enumerable.Repeat(Workload.Template, 5),
        .. Enumerable.Repeat(Workload.Deployment, 4),
        .. Enumerable.Repeat(Workload.StatefulSet, 2),
        .. Enumerable.Repeat(Workload.Job, 4),
        Workload.RunOnce,
    ];

    private static readonly string[] Strategies =
    [
        "{}",
        "{}",
        "{rollingUpdate: {maxSurge: 0, maxUnavailable: 1}}",
        "{rollingUpdate: {maxSurge: 100%, maxUnavailable: 0}}",
        "{type: Recreate}",
    ];

    /// <param name="chosen">Null is any workload.</param>
    public Tenant Draw(string name, DateTimeOffset now, Workload? chosen)
    {
        var workload = chosen ?? OneOf(Workloads);

        // Most Jobs are cheap, as in life, which makes them victims.
        var serviceClass = workload == Workload.Job && !OneIn(4) ? OneOf(["bronze", "silver"]) : OneOf(Tenant.Classes).Name;
        var followsOwner = workload is Workload.Deployment or Workload.StatefulSet && OneIn(2);
        var isCritical = OneIn(14);
        return new(name, replicas: random.Next(followsOwner ? Tenant.LeastFollowed : 1, 5), now)
        {
            Class = serviceClass,
            Workload = workload,
            Cpu = random.Next(1, 6),
            SideCpu = OneIn(4) ? random.Next(1, 4) : 0,
            NeverMoves = OneIn(5),
            DoNotEvict = OneIn(14),
            IsCritical = isCritical,
            NeverPreempts = !isCritical && OneIn(12),
            NeedsSsd = OneIn(6),
            Budget = OneIn(5) ? OneOf([BudgetKind.OneAvailable, BudgetKind.OneUnavailable, BudgetKind.HalfAvailable]) : BudgetKind.None,
            PartialLevels = workload == Workload.Template && OneIn(5),
            FollowsOwner = followsOwner,
            StopsSlowly = OneIn(5),
            ExitsCleanly = workload is not (Workload.Job or Workload.RunOnce) && OneIn(3),
            Strategy = OneOf(Strategies),
            BackoffLimit = OneOf([0, 1, 1, 2, 6]),
            IgnoresDisruptions = OneIn(4),
            HasDeadline = workload == Workload.Job && OneIn(8),
        };
    }

    /// <summary>A cheap Job that one eviction would fail, so that only a suspension frees its room.</summary>
    public Tenant DrawFragileJob(string name, DateTimeOffset now) =>
        new(name, replicas: random.Next(2, 4), now)
        {
            Class = "bronze",
            Workload = Workload.Job,
            Cpu = random.Next(3, 5),
            BackoffLimit = 0,
        };

    /// <summary>A service that pays enough to take others' room, and needs most of the nodes.</summary>
    public Tenant DrawRival(string name, DateTimeOffset now) =>
        new(name, replicas: random.Next(3, 5), now) { Class = "platinum", Cpu = random.Next(3, 5) };

    private bool OneIn(int chances) => random.Next(chances) == 0;

    private T OneOf<T>(T[] choices) => choices[random.Next(choices.Length)];
}
