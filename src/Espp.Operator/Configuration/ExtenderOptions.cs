using Espp.Placement.Objects;

namespace Espp.Operator.Configuration;

/// <param name="Url">Plain http on loopback only; https needs <paramref name="TlsFolder"/>.</param>
/// <param name="TlsFolder">Holds tls.crt and tls.key, and ca.crt, which must have signed each client's certificate.</param>
/// <param name="Pod">The operator's own pod, which is labelled while it leads.</param>
internal sealed record ExtenderOptions(string Url, string? TlsFolder = null, ObjectKey? Pod = null);

/// <summary>The extender cannot listen as it was told to. The message names the flag.</summary>
internal sealed class ExtenderSetupException(string message) : Exception(message);
