using System.Globalization;

namespace Espp.Operator.Tests.Soak;

/// <summary>
/// Runs alone, on a thread pool of one thread: the operator is then idle exactly when the pool's queue is empty,
/// and the simulated clock may jump ahead.
/// </summary>
[Collection(nameof(SoakTests))]
[CollectionDefinition(nameof(SoakTests), DisableParallelization = true)]
public sealed class SoakTests
{
    /// <summary><c>ESPP_SOAK_SEEDS</c> holds one seed, or a range such as 1-1000.</summary>
    public static TheoryData<int> Seeds()
    {
        var bounds = Array.ConvertAll((Environment.GetEnvironmentVariable("ESPP_SOAK_SEEDS") ?? "1-5").Split('-'), bound =>
            int.Parse(bound, CultureInfo.InvariantCulture)
        );
        return [.. Enumerable.Range(bounds[0], bounds[^1] - bounds[0] + 1)];
    }

    [Theory, MemberData(nameof(Seeds))]
    public async Task The_invariants_hold_under_random_faults(int seed)
    {
        ThreadPool.GetMinThreads(out var least, out var leastPorts);
        ThreadPool.GetMaxThreads(out var most, out var mostPorts);
        Assert.True(ThreadPool.SetMinThreads(1, leastPorts) && ThreadPool.SetMaxThreads(1, mostPorts));
        try
        {
            using var simulation = new FaultSimulation(seed);
            await Task.Run(simulation.RunAsync, TestContext.Current.CancellationToken);

            TestContext.Current.TestOutputHelper!.WriteLine(simulation.Violation is null ? simulation.Tally : simulation.Trace);
            Assert.True(simulation.Violation is null, simulation.Violation);
        }
        finally
        {
            ThreadPool.SetMaxThreads(most, mostPorts);
            ThreadPool.SetMinThreads(least, leastPorts);
        }
    }
}
