namespace Espp.Solver.Methods;

internal static class AutoMethod
{
    public static void Run(Progress progress, Budget budget)
    {
        if ((!progress.IsDone || progress.Best.Score.Moves > 0) && DirectMethod.SizeOf(progress.Problem) <= 5000)
        {
            DirectMethod.Solve(progress, 1, budget);
        }
    }
}
