using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Placement.Scoring;

/// <summary>The pods that one set gets, each with its node.</summary>
internal sealed record SetChoices(PodSet Set, IReadOnlyList<NodeChoice> Choices);

/// <summary>
/// Gathers each set that asks for it in the narrowest domain that holds it. Like <see cref="NodeChooser"/>, it keeps every winner placed
/// and opens no node that the solver had not paid for.
/// </summary>
/// <param name="solved">Holds every choice on its present node, and is changed with them.</param>
internal sealed class DomainChooser(ClusterState solved, DateTimeOffset now)
{
    private const int MostSlots = 256;

    private NodeSet PaidFor => field ??= solved.Nodes.All.Where(node => solved.Nodes[node].OpeningCost == 0 || solved.Load(node).IsOpen);

    private IReadOnlyList<string> Scarce => field ??= [.. ScarceResources.In(solved, DemandForecast.Of(solved, now))];

    public void Gather(IReadOnlyList<SetChoices> sets)
    {
        var wanting = sets.Where(WantsTopology).OrderByDescending(each => each.Choices.Count).ToList();
        if (wanting.Count == 0)
        {
            return;
        }

        // The solver has scattered the sets among each other, so they are first tried afresh, all together.
        var afresh = sets.Count > 1 ? Arrange([.. wanting, .. sets.Except(wanting)]) : null;
        Adopt(afresh);
        foreach (var each in afresh is null ? wanting : [])
        {
            Adopt(Arrange([each]));
        }

        foreach (var (set, choices) in wanting)
        {
            choices
                .ToList()
                .ForEach(choice => choice.KeptKeys = [.. set.Collocation.Keys, .. set.SubgroupOf(choice.Pod)?.Collocation.Keys ?? []]);
        }
    }

    private static bool WantsTopology(SetChoices each) => each.Set.Collocation.Keys.Count + each.Set.Subgroups.Count > 0;

    /// <summary>The members that are not among the choices.</summary>
    private static List<string> FixedPeers(IReadOnlyList<NodeChoice> choices)
    {
        List<string> peers = [.. choices[0].Peers];
        choices.ToList().ForEach(choice => peers.Remove(choice.Node));
        return peers;
    }

    private void Adopt(List<(NodeChoice Choice, string Node)>? placements)
    {
        var changed = placements?.FindAll(each => each.Node != each.Choice.Node) ?? [];
        foreach (var (choice, _) in changed)
        {
            solved.Remove(choice.Pod, choice.Node);
            choice.Peers.Remove(choice.Node);
        }

        foreach (var (choice, node) in changed)
        {
            solved.Add(choice.Pod, node);
            choice.Peers.Add(node);
            choice.Node = node;
        }
    }

    /// <returns>A node for each choice of these sets, or null.</returns>
    private List<(NodeChoice Choice, string Node)>? Arrange(List<SetChoices> sets)
    {
        var lifted = sets.SelectMany(each => each.Choices).Select(choice => (choice.Pod, solved.Nodes.IndexOf(choice.Node)!.Value));
        var (state, all) = (solved.Without(lifted), new List<(NodeChoice, string)>());
        List<int> everywhere = [.. PaidFor.Indexes];
        foreach (var each in sets)
        {
            var trial = new Trial(state, FixedPeers(each.Choices), []);
            var placed = WantsTopology(each) ? Together(trial, each, everywhere) : Fill(trial, each.Choices, everywhere, staysFirst: true);
            if (placed is null)
            {
                return null;
            }

            state = placed.State;
            all.AddRange(placed.Placements);
        }

        return all;
    }

    /// <summary>The set takes its domain first, and then each component with a rule of its own takes one within that.</summary>
    private Trial? Together(Trial start, SetChoices each, List<int> everywhere)
    {
        var (set, choices) = each;
        var parts = choices
            .GroupBy(choice => set.SubgroupOf(choice.Pod))
            .OrderByDescending(part => (part.Key is not null, part.Count()))
            .ToList();
        Trial? Within(IReadOnlyList<int> nodes) =>
            parts.Aggregate<IGrouping<Subgroup?, NodeChoice>, Trial?>(
                start,
                (trial, part) =>
                    trial is null ? null
                    : part.Key is not { } subgroup ? Fill(trial, [.. part], nodes)
                    : FirstOf(
                        trial,
                        [.. part],
                        subgroup.Collocation,
                        nodes,
                        set.Component(subgroup.Component)!.Bound,
                        order => Fill(trial, [.. part], order)
                    )
            );
        return FirstOf(start, choices, set.Collocation, everywhere, set.Bound, Within);
    }

    private Trial? FirstOf(
        Trial trial,
        IReadOnlyList<NodeChoice> choices,
        Collocation wanted,
        IReadOnlyList<int> within,
        IEnumerable<Pod> running,
        Func<IReadOnlyList<int>, Trial?> place
    )
    {
        // The pods that weigh most stand for all.
        var heaviest = choices
            .GroupBy(choice => choice.Pod.Requests)
            .MaxBy(alike => Valuation.Size(alike.Select(choice => choice.Pod)))!
            .ToList();
        var (state, sample) = (trial.State, heaviest[0].Pod);
        var slots = SlotsFor(trial, heaviest[0], within);
        var (preferences, unused) = (new Preferences(state, sample), Scarce.Where(device => sample.Requests[device] == 0).ToList());
        (double, bool) Demerits(int[] nodes) =>
            (
                -nodes.Where(node => slots[node] > 0).Max(preferences.At),
                nodes.Where(node => unused.TrueForAll(device => state.Nodes[node].Allocatable[device] == 0)).Sum(node => slots[node])
                    < Math.Min(heaviest.Count, nodes.Sum(node => slots[node]))
            );
        var peers = running.Select(pod => state.Nodes.IndexOf(pod.NodeName)).OfType<int>().ToHashSet();
        return new DomainRanking(state, wanted.Keys, slots, peers, Demerits)
            .Orders(within, heaviest.Count, mustShareWidest: wanted.RequiredKey is not null)
            .Select(place)
            .FirstOrDefault(placed => placed is not null);
    }

    private static int[] SlotsFor(Trial trial, NodeChoice choice, IReadOnlyList<int> within)
    {
        var (state, slots) = (trial.State, new int[trial.State.Nodes.Count]);
        var (filter, set) = (state.FilterFor(choice.Pod), new SetFilter(state.Nodes, choice.Rules, trial.Peers));
        foreach (var node in within.Where(node => filter.Check(node) is null))
        {
            var load = state.Load(node);
            var byRoom = choice.Pod.Requests.Min(request => load.Room(request.Key) / load.Node.SizeOf(request.Key, request.Value));
            var most = (int)Math.Min(byRoom, Math.Min(MostSlots, set.Vacancies(node)));
            slots[node] = most == 0 ? 0 : filter.Devices?.Vacancies(node, most) ?? most;
        }

        return slots;
    }

    /// <summary>First fit, the largest pod first.</summary>
    /// <param name="staysFirst">A pod tries its present node before the others.</param>
    private static Trial? Fill(Trial start, IReadOnlyList<NodeChoice> choices, IReadOnlyList<int> nodes, bool staysFirst = false)
    {
        var trial = new Trial(start.State.Fork(), [.. start.Peers], [.. start.Placements]);
        var (state, set) = (trial.State, new SetFilter(start.State.Nodes, choices[0].Rules, start.Peers));
        foreach (var choice in choices.OrderByDescending(choice => Valuation.Size([choice.Pod])))
        {
            var order = staysFirst ? nodes.Prepend(state.Nodes.IndexOf(choice.Node)!.Value) : nodes;
            var found = order.FirstOrDefault(node => set.Vacancies(node) > 0 && state.FilterFor(choice.Pod).Check(node) is null, -1);
            if (found < 0)
            {
                return null;
            }

            var name = state.Nodes[found].Name;
            state.Add(choice.Pod, name);
            set.Add(found);
            trial.Peers.Add(name);
            trial.Placements.Add((choice, name));
        }

        return trial;
    }

    /// <summary>A cluster state with some of one set's pods placed.</summary>
    private sealed record Trial(ClusterState State, List<string> Peers, List<(NodeChoice Choice, string Node)> Placements);
}
