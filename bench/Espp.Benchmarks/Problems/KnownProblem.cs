using Espp.Solver;

namespace Espp.Benchmarks.Problems;

/// <summary>A problem with the best value that anyone has found for it.</summary>
internal sealed record KnownProblem(Problem Problem, double BestValue)
{
    /// <summary>For a problem in which every service is known to fit.</summary>
    public static KnownProblem AllFitting(Problem problem) =>
        new(problem, problem.Services.SelectMany(service => service.Items).Sum(item => item.Count * item.Value));
}
