namespace Espp.Solver.Common;

internal static class Numbering
{
    /// <summary>Numbers keys from 0 in the order in which they are first seen.</summary>
    public static int NumberOf<TKey>(this Dictionary<TKey, int> numbers, TKey key)
        where TKey : notnull
    {
        if (!numbers.TryGetValue(key, out var number))
        {
            number = numbers.Count;
            numbers[key] = number;
        }

        return number;
    }

    public static long GreatestCommonDivisor(long a, long b)
    {
        while (b != 0)
        {
            (a, b) = (b, a % b);
        }

        return a;
    }
}
