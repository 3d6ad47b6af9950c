namespace Espp.Solver.Packings;

/// <summary>
/// Ranks placements: fewer required bidders missing, then more value, then fewer moves, then more instances left running.
/// </summary>
internal readonly record struct Score(int Missing, double Value, int Moves, int Kept)
{
    public bool Beats(Score other, double tolerance) =>
        Missing != other.Missing ? Missing < other.Missing
        : Math.Abs(Value - other.Value) > tolerance ? Value > other.Value
        : Moves != other.Moves ? Moves < other.Moves
        : Kept > other.Kept;
}
