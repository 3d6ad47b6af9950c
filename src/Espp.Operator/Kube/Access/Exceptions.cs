namespace Espp.Operator.Kube.Access;

/// <summary>A kubeconfig or a proxy variable cannot be used. The message names the file and the field.</summary>
internal sealed class KubeconfigException(string message) : Exception(message);

/// <summary>No credential could be had, so nothing was sent. Like any failed request, it is worth another try.</summary>
internal sealed class CredentialException(string message) : HttpRequestException(message);
