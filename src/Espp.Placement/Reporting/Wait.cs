using Espp.Placement.Common;

namespace Espp.Placement.Reporting;

/// <summary>Why pods are not bound.</summary>
internal sealed record Wait(string Reason, StatusMessage Why)
{
    public const string Binding = nameof(Binding);
    public const string DisruptionBudget = nameof(DisruptionBudget);
    public const string DisruptionLimit = nameof(DisruptionLimit);
    public const string Outbid = nameof(Outbid);
    public const string QueueLimit = nameof(QueueLimit);
    public const string WaitingForPods = nameof(WaitingForPods);

    /// <summary>Another node would help. Only then are autoscalers told.</summary>
    public bool LacksRoom { get; init; }

    /// <summary>It is not the provider's doing, so it spends no error budget.</summary>
    public bool IsTenantsOwn { get; init; }

    public string Message => Why.ToString();

    /// <summary>Whether the reason is that other sets hold room which it could use.</summary>
    public static bool IsBehindOtherSets(string? reason) => reason is Outbid or DisruptionBudget or DisruptionLimit;
}
