using System.Net;
using System.Text;
using System.Text.Json;
using System.Text.Json.Nodes;

namespace Espp.Operator.Kube;

/// <summary>The API server's answer. Status 0 means that none came, so the request may or may not have taken effect.</summary>
internal sealed record Reply(HttpStatusCode Status, byte[] Body, TimeSpan? RetryAfter = null)
{
    public bool IsSuccess => (int)Status is >= 200 and < 300;

    public bool IsNotFound => Status == HttpStatusCode.NotFound;

    public bool IsConflict => Status == HttpStatusCode.Conflict;

    /// <summary>Throttling always names a delay. A 429 from a disruption budget or a webhook is a refusal, which waiting does not cure.</summary>
    public bool IsTransient =>
        (int)Status is 0 or >= 500
        || (Status == HttpStatusCode.TooManyRequests && RetryAfter is not null && Body.AsSpan().IndexOf("DisruptionBudget"u8) < 0);

    /// <summary>Null where the body is not JSON, as when the server throttles.</summary>
    public JsonNode? Json
    {
        get
        {
            try
            {
                return JsonNode.Parse(Body);
            }
            catch (JsonException)
            {
                return null;
            }
        }
    }

    public string Error =>
        $"{(Json as JsonObject)?["message"] ?? Encoding.UTF8.GetString(Body.AsSpan(0, Math.Min(Body.Length, 300))).Trim()}{(Status == 0 ? "" : $" ({(int)Status})")}";
}
