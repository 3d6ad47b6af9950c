using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Api;

/// <summary>A refusal by an API server.</summary>
internal sealed class ApiException(int code, string reason, string message, string? cause = null) : Exception(message)
{
    public int Code { get; } = code;

    public static ApiException BadRequest(string message) => new(400, "BadRequest", message);

    public static ApiException Forbidden(string message) => new(403, "Forbidden", message);

    public static ApiException NotFound(string what) => new(404, "NotFound", $"{what} not found");

    public static ApiException Conflict(string message) => new(409, "Conflict", message);

    public static ApiException Expired(string message) => new(410, "Expired", message);

    public static ApiException Invalid(string message) => new(422, "Invalid", message);

    public ApiReply ToReply() =>
        new(
            Code,
            ApiReply
                .Status(Code, "Failure")
                .Set("message", Message)
                .Set("reason", reason)
                .Set("details.causes", cause is null ? null : new JsonArray(new JsonObject { ["reason"] = cause, ["message"] = Message }))
                .ToUtf8()
        );
}
