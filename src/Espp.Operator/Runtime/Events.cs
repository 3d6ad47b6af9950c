using Espp.Operator.Kube;
using Espp.Placement.Common;
using Espp.Placement.Objects;

namespace Espp.Operator.Runtime;

internal static class Events
{
    private const int LongestMessage = 1000;

    /// <summary>Tells `kubectl describe` of something that happened to a pod or an ElasticService. An Event that is lost is not missed.</summary>
    public static Task RecordAsync(RoleContext role, ClusterObject about, string reason, string message, bool isWarning)
    {
        var now = role.Now.InWholeSeconds();
        return role.Api.PostAsync(
            Paths.Events(about.Namespace),
            new
            {
                ApiVersion = "v1",
                Kind = "Event",
                Metadata = new
                {
                    Name = $"{about.Name[..Math.Min(about.Name.Length, 200)].TrimEnd('.', '-')}.{Guid.CreateVersion7(role.Now):N}",
                    about.Namespace,
                },
                InvolvedObject = new
                {
                    ApiVersion = about is Pod ? "v1" : Names.ApiVersion,
                    Kind = about.GetType().Name,
                    about.Namespace,
                    about.Name,
                    about.Uid,
                },
                Type = isWarning ? "Warning" : "Normal",
                Reason = reason,
                Message = message[..Math.Min(message.Length, LongestMessage)],
                Source = new { Component = Names.Scheduler },
                FirstTimestamp = now,
                LastTimestamp = now,
                Count = 1,
            },
            role.Ending
        );
    }
}
