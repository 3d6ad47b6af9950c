using Espp.Simulator.Replay.State;

namespace Espp.Simulator.Replay.Schedulers;

/// <summary>A way of placing sets.</summary>
internal interface IReplayScheduler
{
    string Name { get; }

    /// <summary>Called whenever demand changes.</summary>
    /// <returns>When to be called again if it does not.</returns>
    DateTimeOffset? Decide(SimulatedCluster cluster, CancellationToken cancellation);
}
