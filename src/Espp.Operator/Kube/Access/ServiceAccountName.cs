using System.Buffers.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Espp.Operator.Kube.Access;

/// <summary>A service account's name holds its namespace, which is where the chart grants the lease.</summary>
internal static class ServiceAccountName
{
    public static string? NamespaceOf(string? user) => user?.Split(':') is ["system", "serviceaccount", var ns, _] ? ns : null;

    public static string? SubjectOf(string? token)
    {
        if (token?.Split('.') is not [_, var payload, _] || !Base64Url.IsValid(payload))
        {
            return null;
        }

        try
        {
            var claims = JsonNode.Parse(Base64Url.DecodeFromChars(payload)) as JsonObject;
            return claims?["sub"]?.ToString();
        }
        catch (JsonException)
        {
            return null;
        }
    }
}
