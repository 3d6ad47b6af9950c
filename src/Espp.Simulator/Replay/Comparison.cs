using Espp.Placement;
using Espp.Simulator.Replay.Contenders;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay;

/// <summary>One workload under each contender, ours first. `espp simulate -o json` prints this record.</summary>
internal sealed record Comparison(string Workload, string Setting, IReadOnlyList<Outcome> Outcomes)
{
    public static string[] Columns => ["Scheduler", "Revenue", "Credits", "Net", "Breaches", "Evictions", "Moves"];

    /// <param name="progress">Told a contender's name, and the share of its period that has passed.</param>
    public static Comparison Of(
        Workload workload,
        PlacementPolicy policy,
        TimeSpan restart,
        Action<string, double> progress,
        CancellationToken cancellation
    )
    {
        IContender[] contenders = [new OperatorContender(policy), new GangQueue(hasPriorities: true), new GangQueue(hasPriorities: false)];
        var options = workload.Options;
        return new(
            workload.Source,
            $"{Durations.Format(options.Period)} in steps of {Durations.Format(options.Step)}, {Words.Count(workload.Tenants.Count, "service")}, "
                + $"{Words.Count(workload.Nodes.Count, "node")}, load {options.Load}, restarts take {Durations.Format(restart)}",
            Array.ConvertAll(contenders, contender =>
                Replayer.Run(workload, contender, restart, share => progress(contender.Name, share), cancellation)
            )
        );
    }

    public IEnumerable<string[]> Rows() =>
        Outcomes.Select(outcome =>
            new[]
            {
                outcome.Scheduler,
                $"{outcome.Revenue:#,0}",
                $"{outcome.Credits:#,0}",
                $"{outcome.Net:#,0}",
                $"{outcome.Breaches:#,0}",
                $"{outcome.Evictions:#,0}",
                $"{outcome.Moves:#,0}",
            }
        );

    public string Verdict()
    {
        string Against(Outcome other) =>
            other.Net <= 0
                ? $"{Outcomes[0].Net:#,0} against none for {other.Scheduler}"
                : $"{Math.Abs((100 * Outcomes[0].Net / other.Net) - 100):0.0}% {(Outcomes[0].Net >= other.Net ? "more" : "less")} than {other.Scheduler}";

        return $"{Outcomes[0].Scheduler} nets {string.Join(" and ", Outcomes.Skip(1).Select(Against))}.";
    }
}
