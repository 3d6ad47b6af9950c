namespace Espp.Solver.Patterns;

/// <summary>A slot kind as a knapsack sees it.</summary>
/// <param name="Size">By dimension.</param>
internal readonly record struct KnapsackItem(int SlotKind, long[] Size, double Price, int Most)
{
    /// <summary>How many fit in this room, up to a limit.</summary>
    public static int Fitting(long[] size, ReadOnlySpan<long> room, int most)
    {
        for (var dimension = 0; dimension < size.Length; dimension++)
        {
            if (size[dimension] > room[dimension])
            {
                return 0;
            }

            if (most > 1 && size[dimension] > 0)
            {
                most = (int)Math.Min(most, room[dimension] / size[dimension]);
            }
        }

        return most;
    }

    /// <summary>
    /// The kinds that a best pattern may need, dearest first. A kind is only used once all that are as dear and no larger
    /// are at their limits, so it is counted only in the room that those leave.
    /// </summary>
    public static void Collect(
        PatternSpace space,
        HostFamily family,
        int[] dearestFirst,
        ReadOnlySpan<double> prices,
        List<KnapsackItem> items
    )
    {
        items.Clear();
        Span<long> room = new long[family.Largest.Length];
        foreach (var kind in dearestFirst)
        {
            if (prices[kind] <= 0 || family.Sizes[kind] is not { } size)
            {
                continue;
            }

            family.Largest.CopyTo(room);
            var isLeftRoom = true;
            for (var index = 0; index < items.Count && isLeftRoom; index++)
            {
                var dearer = items[index];
                if (Fitting(dearer.Size, size, 1) > 0)
                {
                    var taken = Fitting(dearer.Size, room, dearer.Most);
                    for (var dimension = 0; dimension < room.Length; dimension++)
                    {
                        room[dimension] -= taken * dearer.Size[dimension];
                    }

                    isLeftRoom = Fitting(size, room, 1) > 0;
                }
            }

            if (Fitting(size, room, space.Kinds[kind].MostPerHost) is > 0 and var most)
            {
                items.Add(new(kind, size, prices[kind], most));
            }
        }
    }
}
