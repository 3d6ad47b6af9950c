using System.Collections.Immutable;
using System.Net;
using System.Text.Json.Nodes;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Operator.Actuation;

/// <summary>Creates and deletes the pods of template components.</summary>
internal sealed class PodController(RoleContext role)
{
    private const int RequestsAtOnce = 16;
    private const int TicksBeforeRepeat = 5;
    private const int TicksBetweenQuotaTurns = 2;
    private static readonly TimeSpan CrashMemory = TimeSpan.FromMinutes(5);

    private readonly Throttle throttle = new(RequestsAtOnce, role.Ending);

    /// <summary>Requests whose effect no snapshot shows yet: by pod, and by UID for a deletion.</summary>
    private readonly Dictionary<(ObjectKey Pod, string? Uid), Task<DateTimeOffset>> sent = [];

    private readonly Dictionary<SetKey, (int Count, DateTimeOffset At)> crashes = [];

    private readonly QuotaRetries quotas = new(role.Options.Tick * TicksBetweenQuotaTurns);

    private ImmutableDictionary<SetKey, string> errors = [];

    /// <summary>By set: why the API server refuses to create its pods.</summary>
    public ImmutableDictionary<SetKey, string> Errors => errors;

    public void Reconcile(SchedulingContext context)
    {
        var (cluster, now) = (context.Cluster, context.Now);
        sent.RemoveWhere(
            (request, ended) =>
                ended.IsCompleted && (!ended.IsCompletedSuccessfully || now > ended.Result + (role.Options.Tick * TicksBeforeRepeat))
                || (request.Uid is null && cluster.Find<Pod>(request.Pod) is not null)
        );
        crashes.RemoveWhere((_, crash) => now > crash.At + CrashMemory);
        var creating = new HashSet<SetKey>();
        foreach (var (set, pods) in Scheduler.OwnedPodChanges(context))
        {
            // Pods that cannot run would hold the quota, which the tenant's other workloads could use.
            var isOverQuota = pods.Create.Count > 0 && quotas.IsOverQuota(set) && !quotas.MayRetry(set, context);
            var unwanted = isOverQuota ? pods.Delete.Concat(OwnedPods.Unusable(set)) : pods.Delete;
            var doomed = unwanted.Where(pod => !sent.ContainsKey((pod.Key, pod.Uid))).ToList();
            if (doomed.Any(pod => pod.IsFinished))
            {
                crashes[set.Key] = (crashes.GetValueOrDefault(set.Key).Count + 1, now);
            }

            doomed.ForEach(pod =>
                Send((pod.Key, pod.Uid), () => DeleteAsync(pod, isLost: pod.NodeName is { } node && !cluster.Nodes.ContainsKey(node)))
            );
            if (pods.Create.Count > 0)
            {
                creating.Add(set.Key);
            }

            if (pods.Create.Count > 0 && !isOverQuota)
            {
                Create(set, pods.First, context);
            }
        }

        quotas.ForgetAllBut(creating);
        ImmutableInterlocked.Update(ref errors, known => known.RemoveRange(known.Keys.Where(set => !creating.Contains(set))));
    }

    private void Create(PodSet set, IReadOnlyList<JsonObject> manifests, SchedulingContext context)
    {
        var now = context.Now;

        // Pods that end as soon as they start are replaced ever more slowly, and a refused template is retried with one pod.
        if (
            crashes.TryGetValue(set.Key, out var crash)
            && now < crash.At + (role.Options.Tick * Math.Min(30, Math.Pow(2, crash.Count - 1) - 1))
        )
        {
            return;
        }

        var isQuotaTurn = quotas.IsOverQuota(set);
        quotas.Begin(set, context);
        foreach (var manifest in manifests.Take(errors.ContainsKey(set.Key) && !isQuotaTurn ? 1 : manifests.Count))
        {
            var key = set.Key.Object with { Name = (string)manifest["metadata"]!["name"]! };
            if (!sent.TryGetValue((key, null), out var earlier) || (isQuotaTurn && earlier.IsCompleted))
            {
                Send((key, null), () => CreateAsync(set.Key, manifest));
            }
        }
    }

    private void Send((ObjectKey, string?) request, Func<Task> write)
    {
        var ended = sent[request] = throttle.RunAsync(async () =>
        {
            await write();
            return role.Now;
        });
        role.Spawn("keeping pods", () => ended);
    }

    private async Task CreateAsync(SetKey set, JsonObject manifest)
    {
        var reply = await role.Api.PostAsync(Paths.Pods(set.Object.Namespace), manifest, role.Ending);
        if (!reply.IsTransient && !reply.IsConflict)
        {
            if (reply.Status == HttpStatusCode.Forbidden && reply.Error.Contains("exceeded quota", StringComparison.Ordinal))
            {
                quotas.Refuse(set, reply.Error, role.Now);
            }

            // A success beside a quota's refusal does not end it.
            var error = reply.IsSuccess ? quotas.RefusalOf(set) : reply.Error;
            ImmutableInterlocked.Update(ref errors, known => error is null ? known.Remove(set) : known.SetItem(set, error));
            role.Cache.Changed.Raise();
        }
    }

    /// <summary>No kubelet will confirm the end of a pod whose node is gone.</summary>
    private async Task DeleteAsync(Pod pod, bool isLost)
    {
        var reply = await role.Api.DeleteAsync(
            Paths.Pod(pod.Key),
            new { Preconditions = new { pod.Uid }, GracePeriodSeconds = isLost ? 0 : (int?)null },
            role.Ending
        );
        if (!reply.IsSuccess && !reply.IsNotFound && !reply.IsConflict)
        {
            role.Log.RequestFailed(Paths.Pod(pod.Key), reply.Error);
        }
    }
}
