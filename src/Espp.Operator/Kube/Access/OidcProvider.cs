using k8s.Authentication;

namespace Espp.Operator.Kube.Access;

/// <summary>A kubeconfig's auth-provider. Only "oidc" is left in kubectl; KubernetesClient renews its token.</summary>
internal sealed class OidcProvider
{
    private readonly Setting config;
    private readonly TimeProvider time;
    private OidcTokenProvider? renewer;

    public OidcProvider(Setting provider, TimeProvider time)
    {
        (config, this.time) = (provider["config"], time);
        if (provider["name"].RequiredText is not "oidc" and var name)
        {
            throw provider["name"].Fault($"\"{name}\" is not supported. Use an exec plugin, such as kubelogin or gke-gcloud-auth-plugin");
        }
    }

    public async Task<Credential> FetchAsync(CancellationToken cancellation)
    {
        var idToken = config["id-token"];
        if (config["refresh-token"].Text is not { } refreshToken)
        {
            return new(Credential.Bearer(idToken.RequiredText, idToken));
        }

        var (client, issuer) = (config["client-id"].RequiredText, config["idp-issuer-url"].RequiredText);
        try
        {
            renewer ??= new(client, config["client-secret"].Text, issuer, idToken.Text, refreshToken);
            return await UserCredentials.AskAsync(renewer, time, cancellation);
        }
        catch (Exception error)
        {
            var authority = config.Keys.FirstOrDefault(key => key.StartsWith("idp-certificate-authority", StringComparison.Ordinal));
            var hint = authority is null ? "" : $" ({authority} is not supported: the system must trust the issuer)";
            throw config.Fault(error.Message.ReplaceLineEndings("") + hint);
        }
    }
}
