using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Queues.RandomTeams;

namespace Espp.Placement.Tests.Queues;

public class QueuePropertyTests
{
    private const int Seeds = 100;

    [Fact]
    public void Gangs_of_one_size_get_the_most_value_among_the_placements_that_keep_limits_and_guarantees() =>
        Assert.All(Enumerable.Range(1, Seeds), seed =>
        {
            var teams = new RandomTeams(seed, isUniform: true);
            var best = Subsets(teams.Gangs).Where(teams.IsFeasible).OrderByDescending(ValueOf).First(teams.MeetsGuarantees);

            var placed = Placed(teams, teams.World().Put(Services(teams.Gangs)).Settle());

            Assert.True(teams.IsFeasible(placed) && teams.MeetsGuarantees(placed));
            Assert.Equal(ValueOf(best), ValueOf(placed));
        });

    // With unequal sizes, filling a guarantee with a team's worse gangs may keep its better ones out. That does not count as a gain.
    [Fact]
    public void With_any_sizes_limits_and_guarantees_hold_and_more_value_would_cost_some_team_guaranteed_value() =>
        Assert.All(Enumerable.Range(1, Seeds), seed =>
        {
            var teams = new RandomTeams(seed);
            var feasible = Subsets(teams.Gangs).Where(teams.IsFeasible).ToList();

            var placed = Placed(teams, teams.World().Put(Services(teams.Gangs)).Settle());

            Assert.True(teams.IsFeasible(placed) && teams.MeetsGuarantees(placed));
            Assert.DoesNotContain(
                feasible,
                other => ValueOf(other) > ValueOf(placed) && teams.ServesAsWell(other, placed) && teams.MeetsGuarantees(other)
            );
        });

    [Fact]
    public void As_sets_arrive_limits_hold_at_each_step_guarantees_are_reclaimed_and_nothing_flaps() =>
        Assert.All(Enumerable.Range(1, Seeds), seed =>
        {
            var teams = new RandomTeams(seed);
            var world = teams.World();
            world.AfterEachStep = () => Assert.True(teams.KeepsLimits(Placed(teams, world)), "a limit is exceeded");
            foreach (var count in Enumerable.Range(1, teams.Gangs.Count))
            {
                var (before, start) = (Placed(teams, world), world.History.Count);

                var after = Placed(teams, world.Put(Services([teams.Gangs[count - 1]])).Settle());

                var bound = after.FindAll(gang =>
                    world.History.Skip(start).Any(entry => entry.StartsWith($"bind {gang.Name} ", StringComparison.Ordinal))
                );
                Assert.All(before.Except(after).GroupBy(victim => victim.Team), victims => AssertWereSpared(teams, victims, bound, after));
                Assert.DoesNotContain(teams.Gangs.Take(count).Except(after), gang => CouldReclaim(teams, gang, after));
            }

            var actions = world.History.Count;
            Assert.Equal(actions, world.After(TimeSpan.FromDays(1)).History.Count);
        });

    private static List<TeamGang> Placed(RandomTeams teams, World world) =>
        [.. teams.Gangs.Where(gang => world.Cluster.All<Pod>().Any(pod => pod.HoldsRoom && pod.Labels[Names.ServiceLabel] == gang.Name))];

    /// <summary>A team ends below its guarantee only by trading its own sets for dearer ones.</summary>
    private static void AssertWereSpared(RandomTeams teams, IGrouping<string, TeamGang> victims, List<TeamGang> bound, List<TeamGang> after)
    {
        var hasTradedUp = ValueOf(bound.Where(gang => gang.Team == victims.Key)) > victims.Min(victim => victim.Value);
        Assert.True(CoresOf(after, victims.Key) >= teams.GuaranteeOf(victims.Key) || hasTradedUp, "it was pushed below its guarantee");
    }

    private static bool CouldReclaim(RandomTeams teams, TeamGang waiting, List<TeamGang> placed) =>
        teams.IsWithinGuarantee(waiting, placed)
        && Subsets(placed)
            .Any(kept =>
                placed.Except(kept).All(victim => CoresOf(kept, victim.Team) >= teams.GuaranteeOf(victim.Team))
                && teams.IsFeasible([waiting, .. kept])
            );
}
