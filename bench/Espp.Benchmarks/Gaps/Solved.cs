using System.Text.Json.Nodes;
using Espp.Solver;

namespace Espp.Benchmarks.Gaps;

/// <summary>What <c>espp solve</c> gave in a fresh process, so that start-up and compilation count.</summary>
internal sealed record Solved(double? Value, double? Bound, double? Gap, double SolverSeconds, double ProcessSeconds, long PeakMiB)
{
    public static Solved Of(FileInfo executable, Problem problem, params string[] flags)
    {
        var run = Executable.Run(executable, ["solve", "-", "--output", "json", .. flags], ProblemJson.Serialize(problem));
        var json = run.Output.Length > 0 ? JsonNode.Parse(run.Output)! : throw new InvalidDataException("espp solve refused the problem.");
        return new(
            (double?)json["value"],
            (double?)json["bound"],
            (double?)json["gap"],
            (double)json["seconds"]!,
            run.Seconds,
            run.PeakMiB
        );
    }
}
