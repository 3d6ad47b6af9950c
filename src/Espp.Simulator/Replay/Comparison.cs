using Espp.Placement.Common;
using Espp.Placement.Plans;
using Espp.Simulator.Replay.Schedulers;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay;

/// <summary>One workload under each scheduler, ours first. `espp simulate -o json` prints this record.</summary>
internal sealed record Comparison(string Workload, string Setting, IReadOnlyList<ReplayResult> Outcomes)
{
    public static string[] Columns => ["Scheduler", "Revenue", "Credits", "Net", "Breaches", "Evictions", "Moves"];

    /// <param name="progress">Told a scheduler's name, and the share of its period that has passed.</param>
    public static Comparison Of(
        Workload workload,
        PlacementPolicy policy,
        TimeSpan restart,
        Action<string, double> progress,
        CancellationToken cancellation
    )
    {
        IReplayScheduler[] schedulers =
        [
            new EsppScheduler(policy),
            new GangQueue(hasPriorities: true),
            new GangQueue(hasPriorities: false),
        ];
        var options = workload.Options;
        return new(
            workload.Source,
            $"{Durations.Format(options.Period)} in steps of {Durations.Format(options.Step)}, {Words.Count(workload.Tenants.Count, "service")}, "
                + $"{Words.Count(workload.Nodes.Count, "node")}, load {options.Load}, restarts take {Durations.Format(restart)}",
            Array.ConvertAll(
                schedulers,
                scheduler => Replayer.Run(workload, scheduler, restart, share => progress(scheduler.Name, share), cancellation)
            )
        );
    }

    public IEnumerable<string[]> Rows() =>
        Outcomes.Select(result =>
            new[]
            {
                result.Scheduler,
                $"{result.Revenue:#,0}",
                $"{result.Credits:#,0}",
                $"{result.Net:#,0}",
                $"{result.Breaches:#,0}",
                $"{result.Evictions:#,0}",
                $"{result.Moves:#,0}",
            }
        );

    public string Verdict()
    {
        string Against(ReplayResult other) =>
            other.Net <= 0
                ? $"{Outcomes[0].Net:#,0} against none for {other.Scheduler}"
                : $"{Math.Abs((100 * Outcomes[0].Net / other.Net) - 100):0.0}% {(Outcomes[0].Net >= other.Net ? "more" : "less")} than {other.Scheduler}";

        return $"{Outcomes[0].Scheduler} nets {string.Join(" and ", Outcomes.Skip(1).Select(Against))}.";
    }
}
