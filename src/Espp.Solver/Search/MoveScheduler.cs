namespace Espp.Solver.Search;

/// <summary>Shares the search's effort between its moves by what each has gained lately, with some left for all.</summary>
internal sealed class MoveScheduler(int moveCount)
{
    private const double Memory = 0.995;
    private const double LeastShare = 0.1;

    private readonly double[] gains = new double[moveCount];
    private readonly double[] efforts = new double[moveCount];
    private readonly double[] owed = new double[moveCount];

    public int Next => owed.AsSpan().IndexOf(owed.Max());

    public void Report(int move, double gain, double effort)
    {
        gains[move] = (Memory * gains[move]) + Math.Max(0, gain);
        efforts[move] = (Memory * efforts[move]) + effort;
        var bestRate = 1e-300;
        for (var other = 0; other < gains.Length; other++)
        {
            gains[other] *= 0.999;
            bestRate = Math.Max(bestRate, gains[other] / (efforts[other] + 1));
        }

        owed[move] -= effort / (LeastShare + (gains[move] / (efforts[move] + 1) / bestRate));
    }
}
