using Microsoft.Extensions.Logging;

namespace Espp.Operator.Configuration;

internal static partial class Log
{
    [LoggerMessage(LogLevel.Information, "Serving on {Url}")]
    public static partial void Serving(this ILogger log, string url);

    [LoggerMessage(LogLevel.Information, "Now {Role}, with {Nodes} nodes and {Sets} sets")]
    public static partial void RoleStarted(this ILogger log, OperatorRole role, int nodes, int sets);

    [LoggerMessage(LogLevel.Warning, "Lost the lease, and stopped writing")]
    public static partial void LeaseLost(this ILogger log);

    [LoggerMessage(LogLevel.Warning, "Cannot renew or take the lease under {Path}: {Error}")]
    public static partial void LeaseFailed(this ILogger log, string path, string error);

    [LoggerMessage(LogLevel.Warning, "Cannot refresh the credential, and will try again: {Error}")]
    public static partial void CredentialFailed(this ILogger log, string error);

    [LoggerMessage(LogLevel.Warning, "Cannot follow {Resource}, and will try again: {Error}")]
    public static partial void WatchFailed(this ILogger log, string resource, string error);

    [LoggerMessage(LogLevel.Warning, "Skipped an object that cannot be read: {Error}")]
    public static partial void ObjectSkipped(this ILogger log, string error);

    [LoggerMessage(LogLevel.Warning, "Ignoring an annotation of node {Node}: {Fault}")]
    public static partial void AnnotationIgnored(this ILogger log, string node, string fault);

    [LoggerMessage(LogLevel.Information, "Plan {Plan}: {Summary}")]
    public static partial void PlanStarted(this ILogger log, string plan, string summary);

    [LoggerMessage(LogLevel.Warning, "Plan {Plan} was given up: {Error}")]
    public static partial void PlanGivenUp(this ILogger log, string plan, string? error);

    [LoggerMessage(LogLevel.Warning, "Request to {Path} failed: {Error}")]
    public static partial void RequestFailed(this ILogger log, string path, string error);

    [LoggerMessage(LogLevel.Error, "Unexpected fault in {Activity}")]
    public static partial void Fault(this ILogger log, Exception error, string activity);
}
