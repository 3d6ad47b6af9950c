using System.Globalization;

namespace Espp.Operator.Tests.Soak;

/// <summary>Runs alone, since a seed takes over the thread pool.</summary>
[Collection(nameof(SoakTests))]
[CollectionDefinition(nameof(SoakTests), DisableParallelization = true)]
public sealed class SoakTests(SeedRuns runs) : IClassFixture<SeedRuns>
{
    private const string DefaultSeeds = "1-10";

    /// <summary>One seed, or a range such as 1-1000.</summary>
    private static string? ChosenSeeds => Environment.GetEnvironmentVariable("ESPP_SOAK_SEEDS");

    public static TheoryData<int> Seeds() => [.. Range(ChosenSeeds ?? DefaultSeeds)];

    [Theory, MemberData(nameof(Seeds))]
    public async Task The_invariants_hold_under_random_faults(int seed)
    {
        var outcome = await runs.RunOnceAsync(seed);

        TestContext.Current.TestOutputHelper!.WriteLine(outcome.Report);
        Assert.True(outcome.Violation is null, outcome.Violation);
    }

    /// <summary>An operator that disturbs nothing breaks few rules, so a soak without these would prove little.</summary>
    [Theory]
    [InlineData(Chronicle.Preemptions)]
    [InlineData(Chronicle.Moves)]
    [InlineData(Chronicle.Releases)]
    [InlineData(Chronicle.Kills)]
    [InlineData(Chronicle.Suspensions)]
    [InlineData(Chronicle.JobEvictions)]
    [InlineData(Chronicle.SharedNodes)]
    [InlineData(Chronicle.Autoscales)]
    [InlineData(Chronicle.Nominations)]
    [InlineData(Chronicle.SlowStops)]
    [InlineData(Chronicle.Failures)]
    [InlineData(Chronicle.QuotaRefusals)]
    [InlineData(Chronicle.QueueLimits)]
    public async Task The_default_seeds_give_the_referee_something_to_judge(string what)
    {
        Assert.SkipWhen(ChosenSeeds is not null, "ESPP_SOAK_SEEDS chooses other seeds.");
        var total = 0;

        foreach (var seed in Range(DefaultSeeds))
        {
            var outcome = await runs.RunOnceAsync(seed);
            total += outcome.Tally.GetValueOrDefault(what);
        }

        Assert.True(total > 0, $"seeds {DefaultSeeds} made no {what}");
    }

    private static IEnumerable<int> Range(string seeds)
    {
        var bounds = Array.ConvertAll(seeds.Split('-'), bound => int.Parse(bound, CultureInfo.InvariantCulture));
        return Enumerable.Range(bounds[0], bounds[^1] - bounds[0] + 1);
    }
}
