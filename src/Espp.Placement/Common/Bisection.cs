namespace Espp.Placement.Common;

internal static class Bisection
{
    /// <summary>The least number that passes, by doubling a guess and then halving. The number returned was itself tried.</summary>
    /// <param name="tooLow">A number that is known to fail.</param>
    /// <param name="tolerance">The share of it by which it may be too high.</param>
    public static (int Number, TProof Proof)? Least<TProof>(int tooLow, int guess, int most, double tolerance, Func<int, TProof?> attempt)
        where TProof : class
    {
        var (failed, passed) = (tooLow, guess);
        var proof = attempt(passed);
        while (proof is null)
        {
            if (passed >= most)
            {
                return null;
            }

            (failed, passed) = (passed, Math.Min(most, passed * 2));
            proof = attempt(passed);
        }

        while (passed - failed > Math.Max(1, passed * tolerance))
        {
            var middle = (failed + passed) / 2;
            var better = attempt(middle);
            if (better is null)
            {
                failed = middle;
            }
            else
            {
                (passed, proof) = (middle, better);
            }
        }

        return (passed, proof);
    }
}
