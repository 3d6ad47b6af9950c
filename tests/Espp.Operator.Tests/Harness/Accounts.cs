using Espp.Manifests;
using k8s;

namespace Espp.Operator.Tests.Harness;

internal static class Accounts
{
    /// <summary>The text of a kubeconfig for a service account of the scenario's own control plane.</summary>
    public static string KubeconfigOf(this TestCluster cluster, string ns, string account)
    {
        var request = Yaml("{apiVersion: authentication.k8s.io/v1, kind: TokenRequest, spec: {}}")!.ToUtf8();
        var token = cluster
            .Api.Send(new("POST", $"/api/v1/namespaces/{ns}/serviceaccounts/{account}/token", request))
            .ToJson()
            .Text("status.token");
        return File.ReadAllText(cluster.Kubeconfig)
            .Replace(
                KubernetesClientConfiguration.BuildConfigFromConfigFile(cluster.Kubeconfig).AccessToken,
                token,
                StringComparison.Ordinal
            );
    }
}
