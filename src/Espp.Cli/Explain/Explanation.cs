using Espp.Placement.Previews;

namespace Espp.Cli.Explain;

/// <summary>What `espp explain` prints; its JSON is this record.</summary>
/// <param name="Set">Absent where no name was given.</param>
internal sealed record Explanation(SetExplanation? Set, IReadOnlyList<PoolPrices> Pools, IReadOnlyList<string> Notes);
