using Espp.Solver.Tests.Support;

namespace Espp.Solver.Tests;

public sealed class BruteForceTests
{
    public static TheoryData<Features> EachFeature => RandomProblems.EachFeature;

    [Theory]
    [MemberData(nameof(EachFeature))]
    public void Every_method_is_feasible_with_a_true_bound_and_the_exact_ones_are_optimal(Features features)
    {
        for (var seed = 0; seed < RandomProblems.Seeds; seed++)
        {
            var problem = new RandomProblems(seed, features).Next();
            var optimum = BruteForce.Optimum(problem);
            foreach (var method in Enum.GetValues<SolveMethod>())
            {
                var solution = EsppSolver.Solve(
                    problem,
                    new()
                    {
                        Method = method,
                        WorkLimit = 2000,
                        Seed = seed,
                    },
                    TestContext.Current.CancellationToken
                );
                var fault = FaultIn(problem, method, solution, optimum);
                Assert.True(
                    fault is null,
                    $"Seed {seed}, {method}: {fault}. Optimum {optimum}.\n"
                        + $"{SolutionJson.Serialize(solution)}\n{ProblemJson.Serialize(problem)}"
                );
            }
        }
    }

    private static string? FaultIn(Problem problem, SolveMethod method, Solution solution, (double Value, int Moves)? optimum)
    {
        const double Tolerance = 1e-7;
        var isExact = method is SolveMethod.Auto or SolveMethod.Direct;
        if (solution.Status != SolveStatus.Feasible)
        {
            return solution.Status == SolveStatus.Infeasible && optimum is not null ? "called infeasible"
                : solution.Status == SolveStatus.Unknown && isExact ? "undecided"
                : null;
        }

        return Referee.Judge(problem, solution) is not { } score ? "not feasible"
            : Math.Abs(score.Value - solution.Value) > Tolerance || score.Moves != solution.Moves ? $"the score is {score}"
            : solution.Bound < optimum!.Value.Value - Tolerance ? "the bound is false"
            : isExact && (solution.Value < optimum.Value.Value - Tolerance || solution.Gap > 0) ? "not proven optimal"
            : method == SolveMethod.Auto && solution.Moves != optimum.Value.Moves ? "too many moves"
            : null;
    }
}
