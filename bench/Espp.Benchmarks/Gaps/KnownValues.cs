using Espp.Benchmarks.Problems;

namespace Espp.Benchmarks.Gaps;

/// <summary>The table of problems whose best value is known: how far under it the default method and CP-SAT end.</summary>
internal static class KnownValues
{
    private const int LargeInstances = 10_000;

    public static void Print(FileInfo executable, DirectoryInfo? data, int seed)
    {
        (string Name, Func<KnownProblem> Read)[] problems =
        [
            ("planted-racks", () => new PlantedProblems(new(seed), hasAllFeatures: false).Create()),
            ("planted-all", () => new PlantedProblems(new(seed), hasAllFeatures: true).Create()),
            .. data is null ? [] : PublicProblems.In(data),
        ];
        Markdown.Table(
            "Percent under the best known value",
            "Problem",
            "Limit s",
            "`auto`",
            "Its proven gap",
            "Peak MiB",
            "CP-SAT",
            "Peak MiB"
        );
        foreach (var (name, read) in problems)
        {
            var (problem, best) = read();
            var seconds = problem.Services.SelectMany(service => service.Items).Sum(item => item.Count) > LargeInstances ? 5 : 2;
            var ours = Solved.Of(executable, problem, "--time-limit", $"{seconds}s");
            var peer = Solved.Of(executable, problem, "--time-limit", $"{seconds}s", "--method", "direct");
            string Under(Solved solved) =>
                solved.Value is { } value and not 0 ? $"{100 * (best - value) / Math.Abs(best):0.00}" : "no solution";

            Markdown.Row($"`{name}`", $"{seconds}", Under(ours), $"{ours.Gap:0.00}", $"{ours.PeakMiB}", Under(peer), $"{peer.PeakMiB}");
        }
    }
}
