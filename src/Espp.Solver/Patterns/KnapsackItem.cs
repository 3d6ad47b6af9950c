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
    /// Lists the kinds that a best pattern may need, the highest price first. A kind that is no larger and priced no lower is always
    /// used up before this one, so this one's copies are limited to the room that such kinds leave.
    /// </summary>
    public static void Collect(
        PatternSpace space,
        HostFamily family,
        int[] byFallingPrice,
        ReadOnlySpan<double> prices,
        List<KnapsackItem> items
    )
    {
        items.Clear();
        Span<long> room = new long[family.Largest.Length];
        foreach (var kind in byFallingPrice)
        {
            if (prices[kind] <= 0 || family.Sizes[kind] is not { } size)
            {
                continue;
            }

            family.Largest.CopyTo(room);
            var isLeftRoom = true;
            for (var index = 0; index < items.Count && isLeftRoom; index++)
            {
                var earlier = items[index];
                if (Fitting(earlier.Size, size, 1) > 0)
                {
                    var taken = Fitting(earlier.Size, room, earlier.Most);
                    for (var dimension = 0; dimension < room.Length; dimension++)
                    {
                        room[dimension] -= taken * earlier.Size[dimension];
                    }

                    isLeftRoom = Fitting(size, room, 1) > 0;
                }
            }

            var most = Fitting(size, room, space.Kinds[kind].MostPerHost);
            if (most > 0)
            {
                items.Add(new(kind, size, prices[kind], most));
            }
        }
    }
}
