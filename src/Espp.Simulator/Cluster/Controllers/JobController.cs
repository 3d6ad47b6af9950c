using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>
/// Keeps a Job's pods running until enough have succeeded or too many have failed. A finalizer holds each pod until it is counted.
/// It knows no indexes, and no container restarts.
/// </summary>
internal sealed class JobController(ObjectStore store, ClusterApi api, WorkQueue work, TimeProvider time)
    : WorkloadController(ResourceKind.Job, store, api, work)
{
    private const string Finalizer = "batch.kubernetes.io/job-tracking";
    private const double FirstBackoffSeconds = 10;
    private const double LongestBackoffSeconds = 600;

    /// <summary>By the Job's UID: the failures since its last success, and when the last one was.</summary>
    private readonly Dictionary<string, (int Failures, DateTimeOffset Last)> streaks = [];

    public override void Observe(StoreChange change)
    {
        base.Observe(change);
        if (change.After is { IsTerminating: true } pod && pod.Kind.Is(ResourceKind.Pod) && !HasJob(pod))
        {
            Release(pod);
        }
        else if (change.After is null)
        {
            streaks.Remove(change.Latest.Uid);
            Store.OwnedBy(change.Latest.Uid).ForEach(Release);
        }
    }

    protected override JsonObject Sync(JsonObject workload, List<StoredObject> owned)
    {
        var ended = owned.FindAll(pod => pod.Finalizers.Contains(Finalizer) && HasEnded(workload, pod));
        var active = owned.FindAll(pod => pod.IsActive);
        var terminating = owned.Count(pod => pod is { IsTerminating: true, IsFinished: false });
        ended.ForEach(pod => Count(workload, pod));
        if (!IsDecided(workload))
        {
            NoteSuspension(workload);
            Decide(workload, active.Count);
        }

        if (IsDecided(workload) && active.Count + terminating == 0)
        {
            Finish(workload);
        }

        var status = workload.Ensure("status").Copy();
        status["active"] = active.Count == 0 ? null : active.Count;
        status["ready"] = active.Count(pod => pod.IsReady);
        status["terminating"] = terminating;
        status["startTime"] = workload.Text("status.startTime");

        // A pod is let go only once the stored status counts it.
        WriteStatus(workload, status);
        ended.ForEach(Release);
        if (IsDecided(workload))
        {
            active.ForEach(pod => Api.Delete(pod.Path));
        }
        else
        {
            KeepActive(Wanted(workload, active.Count, terminating), workload, active, NewPod(workload));
            SyncAfter(BackoffLeft(workload), workload);
        }

        return status;
    }

    /// <summary>A pod that the Job itself no longer wants is not counted as a failure.</summary>
    protected override void Dismiss(StoredObject pod)
    {
        Release(pod);
        base.Dismiss(pod);
    }

    private static bool IsDecided(JsonObject job) => job.Holds("FailureTarget") || job.Holds("SuccessCriteriaMet");

    private static bool WaitsForPodsToEnd(JsonObject job) => job.Text("spec.podReplacementPolicy") == "Failed";

    private static bool HasEnded(JsonObject job, StoredObject pod) => pod.IsFinished || (pod.IsTerminating && !WaitsForPodsToEnd(job));

    private static void Increment(JsonObject job, string counter) => job.Set(counter, (job.Number(counter) ?? 0) + 1);

    private static JsonObject NewPod(JsonObject job) =>
        PodFrom(job)
            .Set("metadata.finalizers", new JsonArray(Finalizer))
            .Set("metadata.labels.job-name", job.Text("metadata.name"));

    private bool HasJob(StoredObject pod) =>
        pod.Owners.Any(owner => Store.Find(ResourceKind.Job, pod.Namespace, owner.Name)?.Uid == owner.Uid);

    private void Count(JsonObject job, StoredObject pod)
    {
        var uid = job.Text("metadata.uid")!;
        if (pod.Phase == "Succeeded")
        {
            Increment(job, "status.succeeded");
            streaks.Remove(uid);
            return;
        }

        // Even a failure that the policy ignores lengthens the back-off.
        streaks[uid] = (streaks.GetValueOrDefault(uid).Failures + 1, time.GetUtcNow());
        var action = PodFailurePolicy.ActionFor(job, pod.ToJson());
        if (action != "Ignore")
        {
            Increment(job, "status.failed");
        }

        if (action == "FailJob" && !IsDecided(job))
        {
            Declare(job, "FailureTarget", "PodFailurePolicy");
        }
    }

    private void NoteSuspension(JsonObject job)
    {
        var isSuspended = job.IsTrue("spec.suspend");
        if (isSuspended != job.Holds("Suspended"))
        {
            job.PutCondition(Conditions.Of("Suspended", isSuspended, time.GetUtcNow(), isSuspended ? "JobSuspended" : "JobResumed"));
        }

        job.Set("status.startTime", isSuspended ? null : job.Text("status.startTime") ?? time.GetUtcNow().ToTimestamp());
    }

    private void Decide(JsonObject job, int active)
    {
        var timeLeft = TimeToDeadline(job);
        if (job.Number("status.failed") > job.Number("spec.backoffLimit"))
        {
            Declare(job, "FailureTarget", "BackoffLimitExceeded");
        }
        else if (timeLeft <= TimeSpan.Zero)
        {
            Declare(job, "FailureTarget", "DeadlineExceeded");
        }
        else if (active == 0 && (job.Number("status.succeeded") ?? 0) >= (job.Number("spec.completions") ?? 1))
        {
            Declare(job, "SuccessCriteriaMet", "CompletionsReached");
        }
        else if (timeLeft is { } delay)
        {
            SyncAfter(delay, job);
        }
    }

    private TimeSpan? TimeToDeadline(JsonObject job) =>
        job.Number("spec.activeDeadlineSeconds") is { } seconds && job.Text("status.startTime") is { } start
            ? DateTimeOffset.Parse(start, CultureInfo.InvariantCulture).AddSeconds(seconds) - time.GetUtcNow()
            : null;

    private void Finish(JsonObject job)
    {
        var (decision, outcome) = job.Holds("FailureTarget") ? ("FailureTarget", "Failed") : ("SuccessCriteriaMet", "Complete");
        if (!job.Holds(outcome))
        {
            Declare(job, outcome, job.Condition(decision).Text("reason"));
            job.Set("status.completionTime", outcome == "Complete" ? time.GetUtcNow().ToTimestamp() : null);
        }
    }

    private void Declare(JsonObject job, string condition, string? reason) =>
        job.PutCondition(Conditions.Of(condition, holds: true, time.GetUtcNow(), reason));

    /// <summary>How many pods should be active now.</summary>
    private int Wanted(JsonObject job, int active, int terminating)
    {
        var succeeded = job.Number("status.succeeded") ?? 0;
        var parallelism = job.IsTrue("spec.suspend") ? 0 : job.Number("spec.parallelism") ?? 1;
        var remaining = job.Number("spec.completions") - succeeded ?? (succeeded > 0 ? active : parallelism);
        var wanted = (int)Math.Clamp(remaining, 0, parallelism);
        if (wanted <= active)
        {
            return wanted;
        }

        return BackoffLeft(job) > TimeSpan.Zero ? active : Math.Max(active, wanted - (WaitsForPodsToEnd(job) ? terminating : 0));
    }

    private TimeSpan BackoffLeft(JsonObject job)
    {
        if (!streaks.TryGetValue(job.Text("metadata.uid")!, out var streak))
        {
            return TimeSpan.Zero;
        }

        var seconds = Math.Min(FirstBackoffSeconds * Math.Pow(2, streak.Failures - 1), LongestBackoffSeconds);
        return streak.Last.AddSeconds(seconds) - time.GetUtcNow();
    }

    private void Release(StoredObject pod)
    {
        if (pod.Finalizers.Contains(Finalizer))
        {
            var others = new JsonArray([.. pod.Finalizers.Where(name => name != Finalizer).Select(name => JsonValue.Create(name))]);
            var patch = JsonPaths.With("metadata.uid", pod.Uid).Set("metadata.finalizers", others);
            Api.Send(new("PATCH", pod.Path, patch.ToUtf8(), ApiRequest.MergePatch));
        }
    }
}
