namespace Espp.Placement.Scoring;

/// <summary>What decides among nodes of equal value, the weightiest first.</summary>
internal enum Criterion
{
    Topology,
    Preferences,
    ScarceResources,
    RareModel,
    ReplicasOnNode,
    ReplicasInZone,
    PodsOnNode,
    NodeInUse,
    LookAhead,

    /// <summary>No other node passed the filters.</summary>
    NoChoice,
}

/// <summary>A node's marks on every criterion before <see cref="Criterion.LookAhead"/>, which is costly. Less is better.</summary>
internal readonly record struct NodeScore(
    double UnmetPreference,
    int IdleDevices,
    int RareModel,
    int ReplicasOnNode,
    int ReplicasInZone,
    int PodsOnNode,
    int IdleNode
)
{
    public static string Explain(Criterion criterion) =>
        criterion switch
        {
            Criterion.Topology => "its domain keeps the set as close together as the free room allows",
            Criterion.Preferences => "it meets the pod's preferences best",
            Criterion.ScarceResources => "it leaves scarce devices to pods that use them",
            Criterion.RareModel => "it leaves a rare model to pods that ask for it",
            Criterion.ReplicasOnNode => "it has the fewest of the pod's replicas",
            Criterion.ReplicasInZone => "its zone has the fewest of the pod's replicas",
            Criterion.PodsOnNode => "it has the fewest pods, and this one requests nothing",
            Criterion.NodeInUse => "it is in use already, and pods are being packed",
            Criterion.LookAhead => "it leaves the most useful room for later pods",
            _ => "no other node would take the pod",
        };

    /// <summary>The first criterion on which the two differ, and whether this one is better (negative) or worse (positive) on it.</summary>
    public (Criterion Criterion, int Order) Against(in NodeScore other) =>
        UnmetPreference != other.UnmetPreference ? (Criterion.Preferences, UnmetPreference.CompareTo(other.UnmetPreference))
        : IdleDevices != other.IdleDevices ? (Criterion.ScarceResources, IdleDevices - other.IdleDevices)
        : RareModel != other.RareModel ? (Criterion.RareModel, RareModel - other.RareModel)
        : ReplicasOnNode != other.ReplicasOnNode ? (Criterion.ReplicasOnNode, ReplicasOnNode - other.ReplicasOnNode)
        : ReplicasInZone != other.ReplicasInZone ? (Criterion.ReplicasInZone, ReplicasInZone - other.ReplicasInZone)
        : PodsOnNode != other.PodsOnNode ? (Criterion.PodsOnNode, PodsOnNode - other.PodsOnNode)
        : IdleNode != other.IdleNode ? (Criterion.NodeInUse, IdleNode - other.IdleNode)
        : (Criterion.LookAhead, 0);
}
