using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Placement.Plans;

/// <summary>An action and how far it has come.</summary>
/// <param name="Action">Names the replacement pod too, once one is chosen.</param>
/// <param name="Tag">Unique to the action. It is stamped on the pod that it binds, and names the migration that it starts.</param>
internal sealed record ActionProgress(PlanAction Action, string Tag, ActionState State)
{
    /// <summary>The bind that was sent for this action, or granted to kube-scheduler.</summary>
    public Binding? Binding { get; init; }

    /// <summary>Why the action failed.</summary>
    public string? Error { get; init; }

    public bool IsOpen => State is ActionState.Pending or ActionState.Started;

    public ActionProgress Failed(string error) => this with { State = ActionState.Failed, Error = error };

    public ActionProgress Naming(Pod pod) => this with { Action = Action with { Pod = pod.Name, Uid = pod.Uid } };

    /// <summary>The pod that the action names, unless it is gone or another has its name.</summary>
    public Pod? PodIn(ClusterSnapshot cluster) =>
        Action.Pod is { } name && cluster.Find<Pod>(new(Action.Set.Object.Namespace, name)) is { } pod && pod.Uid == Action.Uid
            ? pod
            : null;

    public VirtualMachineMigration? MigrationIn(ClusterSnapshot cluster) =>
        cluster.Find<VirtualMachineMigration>(new(Action.Set.Object.Namespace, Tag));

    /// <summary>The launcher that this action's migration made.</summary>
    public Pod? MigrationTargetIn(ClusterSnapshot cluster) =>
        MigrationIn(cluster) is { } migration
            ? cluster
                .Sets.GetValueOrDefault(Action.Set)
                ?.Component(Action.Component)
                ?.Pods.FirstOrDefault(pod => pod.MigrationUid == migration.Uid && !pod.IsFinished)
            : null;

    /// <summary>What this action will put on its node, until the snapshot shows it there.</summary>
    public Pod? Arriving(ClusterSnapshot cluster)
    {
        if (!IsOpen || Action.Type == ActionType.Evict)
        {
            return null;
        }

        var pod = Action.Type == ActionType.Migrate ? MigrationTargetIn(cluster) : PodIn(cluster);
        if (pod is not null || Action is { Type: ActionType.Bind, Pod: not null })
        {
            return pod is { NodeName: null } ? pod : null;
        }

        var siblings = cluster.Sets.GetValueOrDefault(Action.Set)?.Component(Action.Component)?.Pods.ToList() ?? [];
        var model = siblings.Find(sibling => sibling.Uid == (Action.Replaces ?? Action.Uid))
            ?? (siblings.FirstOrDefault() ?? new Pod { Key = Action.Set.Object }) with
            {
                Requests = Action.Requests ?? Resources.None,
            };
        return model with { Uid = Tag, NodeName = null, DeletedAt = null, Phase = PodPhase.Pending };
    }
}
