using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>Removes pods through the Eviction API, by UID, so that disruption budgets hold and a successor is left alone.</summary>
internal sealed class Evictions(RoleContext role, Throttle throttle)
{
    /// <summary>The dry run meets what the budgets do not foretell, such as a webhook, before any pod is lost.</summary>
    public async Task EvictAllAsync(IReadOnlyList<Eviction> evictions)
    {
        var dryRuns = evictions.Count > 1 ? await Task.WhenAll(evictions.Select(eviction => EvictAsync(eviction.Pod, dryRun: true))) : [];
        if (dryRuns.FirstOrDefault(error => error is not null) is { } refusal)
        {
            evictions.ToList().ForEach(eviction => role.Fail(eviction.Tag, refusal));
            return;
        }

        await Task.WhenAll(
            evictions.Select(async eviction =>
            {
                var error = await EvictAsync(eviction.Pod, dryRun: false);
                Instruments.CountAction(ActionType.Evict, error is null);
                if (error is not null)
                {
                    role.Fail(eviction.Tag, error);
                    return;
                }

                await Events.RecordAsync(
                    role,
                    (ClusterObject?)eviction.Service ?? eviction.Pod,
                    "Evicted",
                    $"pod {eviction.Pod.Name}: {eviction.Reason}",
                    isWarning: true
                );
            })
        );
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
