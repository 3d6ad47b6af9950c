namespace Espp.Placement.Objects.Reading;

/// <summary>
/// Lets equal immutable values share one instance. Each hash has two slots and a newcomer pushes the older one out,
/// so the pool is bounded and needs no lock: a miss or a race only costs a duplicate.
/// </summary>
internal static class Pool
{
    private const int Buckets = 1 << 15;

    public static T Share<T>(T value)
        where T : class
    {
        var slots = Slots<T>.All.AsSpan(2 * (value.GetHashCode() & (Buckets - 1)), 2);
        foreach (var held in slots)
        {
            if (value.Equals(held))
            {
                return held;
            }
        }

        slots[1] = slots[0];
        return slots[0] = value;
    }

    private static class Slots<T>
        where T : class
    {
        public static readonly T?[] All = new T?[2 * Buckets];
    }
}
