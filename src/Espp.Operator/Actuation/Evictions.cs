using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>Stops pods by UID, so that a successor is left alone, and through the Eviction API unless that would do harm.</summary>
internal sealed class Evictions(RoleContext role, Throttle throttle)
{
    public async Task EvictAllAsync(IReadOnlyList<Eviction> evictions)
    {
        var refusal = await RefusalAsync(evictions);
        if (refusal is not null)
        {
            evictions.ToList().ForEach(eviction => role.Fail(eviction.Tag, refusal));
            return;
        }

        var bySuspension = evictions.ToLookup(eviction => eviction.Method == StopMethod.SuspendJob);
        await Task.WhenAll([
            .. bySuspension[true].GroupBy(eviction => eviction.Pod.JobKey!.Value).Select(SuspendAsync),
            .. bySuspension[false].Select(RemoveAsync),
        ]);
    }

    /// <summary>The dry runs meet what the budgets do not foretell, such as a webhook, before any pod is lost.</summary>
    private async Task<string?> RefusalAsync(IReadOnlyList<Eviction> evictions)
    {
        var isOwnTest = evictions is [{ Method: StopMethod.EvictionApi }];
        var dryRuns = evictions
            .Where(eviction => !isOwnTest && eviction.Method != StopMethod.Delete)
            .Select(eviction => EvictAsync(eviction.Pod, dryRun: true));
        var jobChecks = JobLimits
            .ByJob(evictions.Where(eviction => eviction.Method == StopMethod.EvictionApi).Select(eviction => eviction.Pod))
            .Select(pods => Jobs.CheckEvictionAsync(role, pods.Key, [.. pods]));
        var answers = await Task.WhenAll(dryRuns.Concat(jobChecks));
        return answers.FirstOrDefault(error => error is not null);
    }

    private async Task SuspendAsync(IGrouping<ObjectKey, Eviction> job)
    {
        var error = await Jobs.SuspendAsync(role, job.Key, job.First().Tag);
        var refusal = error is null ? null : $"suspending Job {job.Key.Name} was refused: {error}";
        await Task.WhenAll(job.Select(eviction => ReportAsync(eviction, refusal)));
    }

    private async Task RemoveAsync(Eviction eviction)
    {
        var error = await (eviction.Method == StopMethod.Delete ? DeleteAsync(eviction.Pod) : EvictAsync(eviction.Pod, dryRun: false));
        await ReportAsync(eviction, error);
    }

    private async Task ReportAsync(Eviction eviction, string? error)
    {
        Instruments.CountAction(ActionType.Evict, error is null);
        if (error is not null)
        {
            role.Fail(eviction.Tag, error);
            return;
        }

        var how = eviction.Method == StopMethod.SuspendJob ? "; its Job was suspended for a moment, so that it counts no failure" : "";
        var message = $"pod {eviction.Pod.Name}: {eviction.Reason}{how}";
        await Events.RecordAsync(role, (ClusterObject?)eviction.Service ?? eviction.Pod, "Evicted", message, isWarning: true);
    }

    /// <summary>A conflict is a successor under the same name, so the pod is gone.</summary>
    private async Task<string?> DeleteAsync(Pod pod)
    {
        var reply = await throttle.RunAsync(() =>
            role.Api.DeleteAsync(Paths.Pod(pod.Key), new { Preconditions = new { pod.Uid } }, role.Ending)
        );
        return reply.IsSuccess || reply.IsNotFound || reply.IsConflict ? null : $"deleting {pod.Name} was refused: {reply.Error}";
    }

    private async Task<string?> EvictAsync(Pod pod, bool dryRun)
    {
        var (path, body) = (
            Paths.Pod(pod.Key),
            new
            {
                ApiVersion = "policy/v1",
                Kind = "Eviction",
                Metadata = new { pod.Name, pod.Namespace },
                DeleteOptions = new { Preconditions = new { pod.Uid }, DryRun = dryRun ? (string[])["All"] : null },
            }
        );
        for (var attempt = 1; ; attempt++)
        {
            var reply = await throttle.RunAsync(() =>
                role.Api.PostAsync($"{path}/eviction{(dryRun ? "?dryRun=All" : "")}", body, role.Ending)
            );
            if (reply.IsSuccess || reply.IsNotFound)
            {
                return null;
            }

            // A conflict is a successor under the same name, or a busy budget, which is worth another try: the rest of the set is going.
            if (!reply.IsConflict || attempt == 3)
            {
                return $"evicting {pod.Name} was refused: {reply.Error}";
            }

            var reread = await role.Api.GetAsync(path, role.Ending);
            if ((string?)reread.Json?["metadata"]?["uid"] is { } uid && uid != pod.Uid)
            {
                return null;
            }
        }
    }
}
