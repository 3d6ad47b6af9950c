namespace Espp.Operator.Tests.Soak;

/// <summary>Runs each seed once, however many tests ask how it went.</summary>
public sealed class SeedRuns
{
    private readonly Dictionary<int, Outcome> outcomes = [];

    internal async Task<Outcome> RunOnceAsync(int seed)
    {
        if (!outcomes.TryGetValue(seed, out var outcome))
        {
            outcome = await RunAsync(seed);
            outcomes[seed] = outcome;
        }

        return outcome;
    }

    /// <summary>With one pool thread the operator is idle exactly when the queue is empty, and the clock may jump ahead.</summary>
    private static async Task<Outcome> RunAsync(int seed)
    {
        ThreadPool.GetMinThreads(out var least, out var leastPorts);
        ThreadPool.GetMaxThreads(out var most, out var mostPorts);
        Assert.True(ThreadPool.SetMinThreads(1, leastPorts));
        Assert.True(ThreadPool.SetMaxThreads(1, mostPorts));
        try
        {
            using var simulation = new FaultSimulation(seed);
            await Task.Run(simulation.RunAsync, TestContext.Current.CancellationToken);

            var chronicle = simulation.Chronicle;
            var counts = string.Join(", ", chronicle.Tally.Select(count => $"{count.Key}={count.Value}"));
            return new(chronicle.Violation, chronicle.Tally, chronicle.Violation is null ? counts : chronicle.Trace);
        }
        finally
        {
            ThreadPool.SetMaxThreads(most, mostPorts);
            ThreadPool.SetMinThreads(least, leastPorts);
        }
    }

    /// <param name="Report">The tally, or what led up to the violation.</param>
    internal sealed record Outcome(string? Violation, IReadOnlyDictionary<string, int> Tally, string Report);
}
