namespace Espp.Placement.Reporting;

/// <summary>Why pods are not bound. The message's meaning is its text up to the first ';': counts and names that may change come after.</summary>
internal sealed record Wait(string Reason, string Message)
{
    public const string Binding = nameof(Binding);
    public const string Outbid = nameof(Outbid);
    public const string WaitingForPods = nameof(WaitingForPods);

    /// <summary>Another node would help. Only then are autoscalers told.</summary>
    public bool LacksRoom { get; init; }

    /// <summary>It is not the provider's doing, so it spends no error budget.</summary>
    public bool IsTenantsOwn { get; init; }

    public static string Meaning(string message) => message.Split(';')[0];
}
