namespace Espp.Solver;

public static class EsppSolver
{
    public static Solution Solve(Problem problem, SolveOptions? options = null, CancellationToken cancellation = default) =>
        throw new NotImplementedException();
}
