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
    NominatedRoomIsKept,
    QueueLimitIsKept,

    // When a pod is removed, or a Job suspended.
    OnlyManagedPodsAreRemoved,
    OnlySurplusIsDeleted,
    EvictionNamesItsUid,
    EvictionHasARunningPlan,
    WholeSetIsNotReleased,
    ProtectedPodStays,
    DisruptionHasABeneficiary,
    PreemptionPolicyIsHonoured,
    VictimCanComeBack,
    NoJobFails,
    SuspensionIsMarked,
    BudgetIsKept,

    // When a plan or a status is written.
    PlanGains,
    PlansKeepApart,
    PlansShareTheCap,
    GuaranteeIsKept,
    LedgerNeverFalls,

    // Once the faults have stopped.
    WritesStop,
    PlansEnd,
    ReplacementsAreBound,
    NoSetWaitsWithRoom,
    LeftoversYield,
    RolloutsFinish,
    NoJobStaysSuspended,
    StatusCountsItsPods,
}
