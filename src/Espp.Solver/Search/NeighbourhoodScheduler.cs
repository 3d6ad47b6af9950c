using Espp.Solver.Tuning;

namespace Espp.Solver.Search;

/// <summary>Shares the search's effort between its neighbourhoods by what each has gained lately, with some left for all.</summary>
internal sealed class NeighbourhoodScheduler(int count)
{
    private readonly double[] gains = new double[count];
    private readonly double[] efforts = new double[count];
    private readonly double[] owed = new double[count];

    public int Next => owed.AsSpan().IndexOf(owed.Max());

    public void Report(int neighbourhood, double gain, double effort)
    {
        gains[neighbourhood] = (SearchTuning.NeighbourhoodMemory * gains[neighbourhood]) + Math.Max(0, gain);
        efforts[neighbourhood] = (SearchTuning.NeighbourhoodMemory * efforts[neighbourhood]) + effort;
        var bestRate = 1e-300;
        for (var other = 0; other < gains.Length; other++)
        {
            gains[other] *= SearchTuning.GainMemory;
            bestRate = Math.Max(bestRate, gains[other] / (efforts[other] + 1));
        }

        var rate = gains[neighbourhood] / (efforts[neighbourhood] + 1);
        owed[neighbourhood] -= effort / (SearchTuning.LeastNeighbourhoodShare + (rate / bestRate));
    }
}
