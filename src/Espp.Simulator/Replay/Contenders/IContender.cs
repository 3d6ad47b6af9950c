namespace Espp.Simulator.Replay.Contenders;

/// <summary>A way of placing sets.</summary>
internal interface IContender
{
    string Name { get; }

    /// <summary>Called whenever demand changes.</summary>
    /// <returns>When to be called again if it does not.</returns>
    DateTimeOffset? Decide(SimulatedCluster cluster, CancellationToken cancellation);
}
