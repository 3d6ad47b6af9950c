using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Placement.Execution;

/// <summary>
/// The nodes that the optimizer's running plans will fill, as they will be then. A bind into free room was planned beside those plans,
/// but another scheduler's pod may have come since, and left room for only one of the two.
/// </summary>
internal sealed class PromisedRoom(SchedulingContext context)
{
    private readonly HashSet<string> nodes =
    [
        .. context
            .Plans.Where(plan => plan is { IsPreemptive: true, IsExecuting: true })
            .SelectMany(plan => plan.Reservations(context.Cluster))
            .Select(room => room.Node)
            .Where(context.Cluster.Nodes.ContainsKey),
    ];

    private ClusterState State => field ??= WithoutVictims();

    public bool LeavesRoomFor(IEnumerable<Binding> bindings) =>
        OnPromisedNodes(bindings).GroupBy(binding => binding.Node, binding => binding.Pod).All(pods => Fit(pods, pods.Key));

    public void Add(IEnumerable<Binding> bindings)
    {
        foreach (var binding in OnPromisedNodes(bindings))
        {
            State.Add(binding.Pod, binding.Node);
        }
    }

    private IEnumerable<Binding> OnPromisedNodes(IEnumerable<Binding> bindings) => bindings.Where(binding => nodes.Contains(binding.Node));

    private bool Fit(IEnumerable<Pod> pods, string node)
    {
        var trial = State.Fork();
        var index = trial.Nodes.IndexOf(node)!.Value;
        foreach (var pod in pods)
        {
            if (trial.FilterFor(pod).CheckRoom(index) is not null)
            {
                return false;
            }

            trial.Add(pod, node);
        }

        return true;
    }

    private ClusterState WithoutVictims()
    {
        var state = context.Promised();
        foreach (var (victim, _) in context.OpenEvictions)
        {
            state.Remove(victim, victim.NodeName ?? "");
        }

        return state;
    }
}
