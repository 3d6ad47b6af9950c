using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Operator.Actuation;

/// <summary>Requests about Jobs. Each reads the Job first, since the cache may be behind and a mistake can fail it.</summary>
internal static class Jobs
{
    private const int Attempts = 4;

    /// <returns>Why the Job would not survive the eviction of these pods, or null.</returns>
    public static async Task<string?> CheckEvictionAsync(RoleContext role, ObjectKey key, IReadOnlyCollection<Pod> victims)
    {
        var reply = await role.Api.GetAsync(Paths.Job(key), role.Ending);
        return reply.IsNotFound ? null
            : !reply.IsSuccess ? $"reading Job {key.Name} failed: {reply.Error}"
            : Read(reply).SurvivesEviction(victims, uncounted: 0) ? null
            : $"Job {key.Name} would no longer survive the eviction";
    }

    /// <summary>The annotation is written with the suspension, so that any later leader knows to resume the Job.</summary>
    /// <returns>Why it is not suspended, or null.</returns>
    public static Task<string?> SuspendAsync(RoleContext role, ObjectKey key, string tag) =>
        PatchAsync(role, key, job => job is { IsSuspended: false, MayBeSuspended: true }, suspendedBy: tag);

    /// <returns>Why it is not resumed, or null.</returns>
    public static Task<string?> ResumeAsync(RoleContext role, ObjectKey key) =>
        PatchAsync(role, key, job => job.IsDueToResume, suspendedBy: null);

    private static Job Read(Reply reply) => (Job)KubernetesKinds.Job.Read(JsonElement.Parse(reply.Body));

    /// <summary>Patches the version that it has just read, so that a suspension by the Job's owner is never taken for ours.</summary>
    private static async Task<string?> PatchAsync(RoleContext role, ObjectKey key, Func<Job, bool> isDue, string? suspendedBy)
    {
        for (var attempt = 1; ; attempt++)
        {
            var reply = await role.Api.GetAsync(Paths.Job(key), role.Ending);
            if (reply.IsSuccess && isDue(Read(reply)))
            {
                var patch = new
                {
                    Metadata = new
                    {
                        ResourceVersion = (string?)reply.Json?["metadata"]?["resourceVersion"],
                        Annotations = new JsonObject { [Names.SuspendedByAnnotation] = suspendedBy },
                    },
                    Spec = new { Suspend = suspendedBy is not null },
                };
                reply = await role.Api.PatchAsync(Paths.Job(key), patch, role.Ending);
            }

            if (!reply.IsConflict || attempt == Attempts)
            {
                return reply.IsSuccess || reply.IsNotFound ? null : reply.Error;
            }
        }
    }
}
