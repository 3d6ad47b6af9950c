namespace Espp.Placement.Common;

/// <summary>A message for a condition. It is written again only when its cause changes, so that a busy cluster causes no stream of writes.</summary>
/// <param name="Cause">Holds nothing that an unrelated change in the cluster alters.</param>
/// <param name="Detail">Counts and names that may change while the cause stays.</param>
internal readonly record struct StatusMessage(string Cause, string? Detail = null)
{
    private const string Separator = "; ";

    public static implicit operator StatusMessage(string cause) => new(cause);

    public StatusMessage Prefixed(string prefix) => this with { Cause = prefix + Cause };

    public StatusMessage WithDetail(string detail) => this with { Detail = Detail is null ? detail : Detail + Separator + detail };

    /// <summary>Whether a message that was stored earlier gives the same cause.</summary>
    public bool HasCauseOf(string? stored) => stored == Cause || stored?.StartsWith(Cause + Separator, StringComparison.Ordinal) == true;

    public override string ToString() => Detail is null ? Cause : Cause + Separator + Detail;
}
