using System.Net.Http.Headers;
using System.Text;
using k8s.Authentication;

namespace Espp.Operator.Kube.Access;

/// <summary>Gets the credential of a kubeconfig's user, from its fields, its files, its OIDC provider or its plugin.</summary>
internal sealed class UserCredentials
{
    private static readonly TimeSpan RereadPeriod = TimeSpan.FromMinutes(1);
    private static readonly string[] FileFields = ["tokenFile", "client-certificate", "client-key"];

    private readonly Setting user;
    private readonly TimeProvider time;
    private readonly ExecPlugin? plugin;
    private readonly OidcProvider? oidc;
    private Credential? lastRead;

    public UserCredentials(Kubeconfig config, TimeProvider time)
    {
        (user, this.time) = (config.User, time);
        var (exec, provider) = (user["exec"], user["auth-provider"]);
        if (exec.Json is not null && provider.Json is not null)
        {
            throw provider.Fault("cannot be combined with exec");
        }

        plugin = exec.Json is null ? null : new(exec, config.Cluster, time);
        oidc = provider.Json is null ? null : new(provider, time);
    }

    /// <summary>The library's providers keep a token and renew it themselves, so they are asked often.</summary>
    public static async Task<Credential> AskAsync(ITokenProvider provider, TimeProvider time, CancellationToken cancellation)
    {
        var header = await provider.GetAuthenticationHeaderAsync(cancellation).WaitAsync(TimeSpan.FromMinutes(1), time, cancellation);
        return new(header, Expiry: time.GetUtcNow().AddSeconds(5));
    }

    /// <summary>As in kubectl, a token in the kubeconfig comes before a provider, and any credential in it before a plugin.</summary>
    public async Task<Credential> FetchAsync(CancellationToken cancellation)
    {
        var stated = ReadOrKeep();
        if (oidc is not null && stated.Authorization is null)
        {
            var issued = await oidc.FetchAsync(cancellation);
            return issued with { Certificate = stated.Certificate };
        }

        return plugin is not null && stated is { Authorization: null, Certificate: null } ? await plugin.RunAsync(cancellation) : stated;
    }

    private Credential ReadOrKeep()
    {
        try
        {
            lastRead = new(ReadAuthorization(), ReadCertificate());
        }
        catch (KubeconfigException) when (lastRead is not null)
        {
            // A file may be missing or half written while it rotates, and the last credential may well be good still.
        }

        var hasFiles = FileFields.Any(name => user[name].Text is not null);
        return lastRead with { Expiry = hasFiles ? time.GetUtcNow() + RereadPeriod : null };
    }

    private AuthenticationHeaderValue? ReadAuthorization()
    {
        var token = ReadToken();
        var (name, password) = (user["username"].Text, user["password"].Text);
        if (name is null && password is null)
        {
            return token;
        }

        return token is null
            ? new("Basic", Convert.ToBase64String(Encoding.UTF8.GetBytes($"{name}:{password}")))
            : throw user["username"].Fault("cannot be combined with a token");
    }

    private AuthenticationHeaderValue? ReadToken()
    {
        var (token, file) = (user["token"], user["tokenFile"]);
        try
        {
            if (file.Text is not null)
            {
                return Credential.Bearer(file.ReadFile(), file);
            }
        }
        catch (KubeconfigException) when (token.Text is not null && lastRead is null)
        {
            // The token beside it serves until the file can be read.
        }

        return token.Text is null ? null : Credential.Bearer(token.Text, token);
    }

    private ClientCertificate? ReadCertificate()
    {
        if (user.ReadPem("client-certificate") is not { } certificate)
        {
            return null;
        }

        var key = user.ReadPem("client-key") ?? throw user["client-key"].Fault("is required with a client certificate");
        return ClientCertificate.Parse(certificate.Text, key.Text, certificate.From);
    }
}
