namespace Espp.Solver.Enumeration;

/// <summary>The bounds learnt for the latest states. When one generation is full, the one before it is forgotten.</summary>
internal sealed class StateMemory(int statesPerGeneration)
{
    private Dictionary<ulong, double> newer = [];
    private Dictionary<ulong, double> older = [];

    public double? Find(ulong state) => newer.TryGetValue(state, out var bound) || older.TryGetValue(state, out bound) ? bound : null;

    public void Set(ulong state, double bound)
    {
        if (newer.Count >= statesPerGeneration)
        {
            older.Clear();
            (newer, older) = (older, newer);
        }

        newer[state] = bound;
    }
}
