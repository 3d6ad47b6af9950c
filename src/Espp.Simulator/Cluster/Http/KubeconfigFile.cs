namespace Espp.Simulator.Cluster.Http;

internal static class KubeconfigFile
{
    /// <summary>The text of a kubeconfig for a throw-away server on this machine, whose certificate is not checked.</summary>
    public static string For(Uri server, string token) =>
        $"""
            apiVersion: v1
            kind: Config
            current-context: local
            contexts:
            - name: local
              context:
                cluster: local
                user: local
            clusters:
            - name: local
              cluster:
                server: {server.GetLeftPart(UriPartial.Authority)}
                insecure-skip-tls-verify: true
            users:
            - name: local
              user:
                token: {token}

            """;
}
