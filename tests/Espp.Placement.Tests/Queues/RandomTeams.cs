using Espp.Placement.Api;
using Espp.Placement.Tests.Support;

namespace Espp.Placement.Tests.Queues;

internal sealed record TeamGang(string Name, string Team, int Price, int Pods, int Cpu)
{
    public int Cores => Pods * Cpu;

    public int Value => Cores * Price;
}

/// <summary>A small cluster with a tree of queues, and its rules worked out by brute force.</summary>
internal sealed class RandomTeams
{
    private static readonly string[] Names = ["a", "b", "c", "no-queue"];

    private readonly int[] nodes;
    private readonly List<(string Name, string[] Teams, int? Guarantee, int? Limit)> queues = [];

    /// <param name="isUniform">Whether all gangs have one size.</param>
    public RandomTeams(int seed, bool isUniform = false)
    {
        var random = new Random(seed);
        nodes = [.. Enumerable.Range(0, random.Next(1, 4)).Select(_ => random.Next(3, 7))];
        var unpromised = nodes.Sum();
        foreach (var team in Names[..3])
        {
            int? guarantee = random.Next(4) == 0 ? null : random.Next(Math.Min(6, unpromised) + 1);
            unpromised -= guarantee ?? 0;
            queues.Add((team, [team], guarantee, random.Next(3) == 0 ? (guarantee ?? 0) + random.Next(4) : null));
        }

        var promised = queues.Take(2).Sum(queue => queue.Guarantee ?? 0);
        queues.Add(("dept", Names[..2], null, random.Next(2) == 0 ? promised + random.Next(4) : null));
        TeamGang Gang(int index) => new($"g{index}", Names[random.Next(4)], 1 << random.Next(3), random.Next(1, 4), random.Next(1, 3));
        Gangs = [.. Enumerable.Range(0, 7).Select(Gang).Select(gang => isUniform ? gang with { Pods = 2, Cpu = 1 } : gang)];
    }

    public IReadOnlyList<TeamGang> Gangs { get; }

    public static IEnumerable<List<TeamGang>> Subsets(IReadOnlyList<TeamGang> gangs) =>
        Enumerable.Range(0, 1 << gangs.Count).Select(mask => gangs.Where((_, index) => (mask >> index & 1) == 1).ToList());

    public static IEnumerable<ElasticService> Services(IEnumerable<TeamGang> gangs) =>
        gangs.Select(gang =>
            Teams.Gang(
                gang.Team,
                gang.Name,
                gang.Price switch
                {
                    1 => "silver",
                    2 => "gold",
                    _ => "platinum",
                },
                gang.Pods,
                gang.Cpu
            )
        );

    public static int CoresOf(IEnumerable<TeamGang> gangs, params string[] teams) =>
        gangs.Where(gang => teams.Contains(gang.Team)).Sum(gang => gang.Cores);

    public static int ValueOf(IEnumerable<TeamGang> gangs) => gangs.Sum(gang => gang.Value);

    public World World() =>
        Teams
            .Nodes(nodes)
            .Put(queues.Select(queue => Teams.Queue(queue.Name, queue.Guarantee, queue.Limit, queue.Name is "a" or "b" ? "dept" : null)));

    public int GuaranteeOf(string team) => queues.Find(queue => queue.Name == team).Guarantee ?? 0;

    public bool KeepsLimits(IReadOnlyList<TeamGang> placed) => queues.TrueForAll(queue => !(CoresOf(placed, queue.Teams) > queue.Limit));

    public bool IsFeasible(IReadOnlyList<TeamGang> placed) =>
        KeepsLimits(placed) && Packs([.. placed.SelectMany(gang => Enumerable.Repeat(gang.Cpu, gang.Pods)).OrderDescending()], [.. nodes]);

    /// <summary>Whether each team has as much within its guarantee as in another placement.</summary>
    public bool ServesAsWell(IReadOnlyList<TeamGang> placed, IReadOnlyList<TeamGang> other) =>
        Names.All(team => GuaranteedValue(placed, team) >= GuaranteedValue(other, team));

    /// <summary>No gang is left out that its queue is guaranteed, and that would fit beside the other guaranteed gangs.</summary>
    public bool MeetsGuarantees(IReadOnlyList<TeamGang> placed) =>
        !Gangs
            .Except(placed)
            .Where(waiting => IsWithinGuarantee(waiting, placed))
            .Any(waiting => Subsets(placed).Any(kept => IsFeasible([waiting, .. kept]) && ServesAsWell(kept, placed)));

    public bool IsWithinGuarantee(TeamGang waiting, IReadOnlyList<TeamGang> placed) =>
        CoresOf([waiting, .. placed], waiting.Team) <= GuaranteeOf(waiting.Team);

    private int GuaranteedValue(IReadOnlyList<TeamGang> placed, string team) =>
        Subsets([.. placed.Where(gang => gang.Team == team)]).Where(some => CoresOf(some, team) <= GuaranteeOf(team)).Max(ValueOf);

    private static bool Packs(ReadOnlySpan<int> pods, int[] free)
    {
        for (var node = 0; node < free.Length && !pods.IsEmpty; node++)
        {
            int[] left = [.. free];
            left[node] -= pods[0];
            if (left[node] >= 0 && Array.IndexOf(free, free[node]) == node && Packs(pods[1..], left))
            {
                return true;
            }
        }

        return pods.IsEmpty;
    }
}
