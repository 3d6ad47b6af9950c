namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>
/// What the referee holds the operator to. A new rule needs a name here, a check in the class for its moment,
/// and a test marked <c>[Catches]</c>. An excuse needs a test of the legal case beside that one.
/// </summary>
public enum Rule
{
    // When a pod is bound.
    RefusedPodStaysUnbound,
    NodeIsNotOverbooked,
    NodeSuitsThePod,
    MembersKeepApart,
    WholeSetHasRoom,
    WholeScaleUpHasRoom,
    ReservedRoomIsKept,

    // When a pod is removed.
    OnlyManagedPodsAreRemoved,
    OnlySurplusIsDeleted,
    EvictionNamesItsUid,
    EvictionHasARunningPlan,
    WholeSetIsNotReleased,
    ProtectedPodStays,

    // When a plan or a status is written.
    PlanGains,
    LedgerNeverFalls,

    // Once the faults have stopped.
    WritesStop,
    PlansEnd,
    NoSetIsPartial,
    NoScaleUpIsHalfBound,
    NoSetWaitsWithRoom,
    StatusCountsItsPods,
}
