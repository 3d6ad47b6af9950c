using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Espp.Operator.Kube.Access;

/// <summary>The ExecCredential that a plugin is given, and the one that it prints.</summary>
internal static class ExecProtocol
{
    public const string Group = "client.authentication.k8s.io";
    private const string Kind = "ExecCredential";

    public static string Request(Setting exec, Setting cluster, bool isInteractive)
    {
        var spec = new JsonObject { ["interactive"] = isInteractive };
        if (exec["provideClusterInfo"].IsTrue)
        {
            spec["cluster"] = Describe(cluster);
        }

        var request = new JsonObject { ["kind"] = Kind, ["apiVersion"] = exec["apiVersion"].Text, ["spec"] = spec };
        return request.ToJsonString();
    }

    /// <summary>No message quotes the output, which may hold a secret.</summary>
    public static Credential ReadReply(string output, Setting exec)
    {
        var reply = new Setting(exec.Describe("the plugin's output"), "", Parse(output, exec));
        if (reply["apiVersion"].Text != exec["apiVersion"].Text)
        {
            throw reply["apiVersion"].Fault($"must be {exec["apiVersion"].Text}");
        }

        var status = reply["status"];
        var (token, pem, key) = (status["token"], status["clientCertificateData"], status["clientKeyData"]);
        var authorization = token.Text is null ? null : Credential.Bearer(token.Text, token);
        var certificate = (pem.Text ?? key.Text) is null ? null : ClientCertificate.Parse(pem.RequiredText, key.RequiredText, pem);
        return authorization is null && certificate is null
            ? throw status.Fault("has neither a token nor a client certificate")
            : new(authorization, certificate, ReadTime(status["expirationTimestamp"]));
    }

    private static JsonNode? Parse(string output, Setting exec)
    {
        try
        {
            return JsonNode.Parse(output);
        }
        catch (JsonException)
        {
            throw exec.Fault($"the plugin did not print an {Kind} in JSON");
        }
    }

    private static DateTimeOffset? ReadTime(Setting time)
    {
        if (time.Text is null)
        {
            return null;
        }

        return time.Json!.AsValue().TryGetValue(out DateTimeOffset value) ? value : throw time.Fault("must be an RFC 3339 time");
    }

    private static JsonObject Describe(Setting cluster)
    {
        var authority = cluster.ReadPem("certificate-authority")?.Text;
        var extension = cluster["extensions"].Items.FirstOrDefault(item => item["name"].Text == $"{Group}/exec");
        var fields = new Dictionary<string, JsonNode?>
        {
            ["server"] = cluster["server"].Text,
            ["tls-server-name"] = cluster["tls-server-name"].Text,
            ["insecure-skip-tls-verify"] = cluster["insecure-skip-tls-verify"].IsTrue ? true : null,
            ["certificate-authority-data"] = authority is null ? null : Convert.ToBase64String(Encoding.UTF8.GetBytes(authority)),
            ["proxy-url"] = cluster["proxy-url"].Text,
            ["disable-compression"] = cluster["disable-compression"].IsTrue ? true : null,
            ["config"] = extension?["extension"].Json?.DeepClone(),
        };
        return new(fields.Where(field => field.Value is not null));
    }
}
