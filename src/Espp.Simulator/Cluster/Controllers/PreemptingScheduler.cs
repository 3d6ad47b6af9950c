using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <summary>
/// Stands in for kube-scheduler, for the pods that name it. It knows requests, cordons, taints and node selectors. A pod without room
/// deletes pods of lower priority and is nominated to their node. If that room is taken before it is bound, it preempts again.
/// </summary>
internal sealed class PreemptingScheduler(ObjectStore store, ClusterApi api, WorkQueue work, TimeProvider time)
{
    /// <summary>The <c>schedulerName</c> of its pods.</summary>
    public const string Name = "stand-in-scheduler";

    /// <summary>Between a change and the next attempt, so that freed room lies open for a while.</summary>
    private static readonly TimeSpan Backoff = TimeSpan.FromSeconds(1);

    private readonly Dictionary<string, StoredObject> waiting = [];
    private bool isAttemptDue;

    public void Observe(StoreChange change)
    {
        var changed = change.Latest;
        if (change.After is { IsBound: false, IsActive: true, SchedulerName: Name })
        {
            waiting[changed.Uid] = changed;
        }
        else
        {
            waiting.Remove(changed.Uid);
        }

        if (waiting.Count > 0 && !isAttemptDue && (changed.Kind.Is(ResourceKind.Pod) || changed.Kind.Is(ResourceKind.Node)))
        {
            isAttemptDue = true;
            work.AddAfter(Backoff, Attempt);
        }
    }

    private static bool Suits(StoredObject node, JsonObject pod)
    {
        var json = node.ToJson();
        bool IsTolerated(JsonObject taint) =>
            taint.Text("effect") == "PreferNoSchedule"
            || pod.Items("spec.tolerations").Any(toleration => toleration.Text("key") is not { } key || key == taint.Text("key"));

        return !json.IsTrue("spec.unschedulable")
            && json.Items("spec.taints").All(IsTolerated)
            && pod.Map("spec.nodeSelector").All(label => node.Labels.GetValueOrDefault(label.Key) == label.Value);
    }

    private void Attempt()
    {
        isAttemptDue = false;
        foreach (var pod in Waiting().OrderByDescending(pod => pod.Priority).ToList())
        {
            // An earlier pod of this attempt may have changed it.
            if (store.Find(ResourceKind.Pod, pod.Namespace, pod.Name) is { IsBound: false, IsActive: true } current)
            {
                Schedule(current);
            }
        }
    }

    private IEnumerable<StoredObject> Waiting() =>
        waiting
            .Values.Select(pod => store.Find(ResourceKind.Pod, pod.Namespace, pod.Name))
            .OfType<StoredObject>()
            .Where(pod => pod is { IsBound: false, IsActive: true });

    private void Schedule(StoredObject pod)
    {
        var json = pod.ToJson();
        var nodes = store.All(ResourceKind.Node).Where(node => Suits(node, json)).OrderBy(node => node.Name != pod.NominatedNode).ToList();
        if (nodes.Find(node => Fits(pod, node, leaving: [])) is { } free)
        {
            api.Post($"{pod.Path}/binding", JsonPaths.With("metadata.name", pod.Name).Set("target.name", free.Name));
            return;
        }

        var awaitsVictims = nodes.Exists(node => node.Name == pod.NominatedNode && Inferiors(pod, node).Any(other => other.IsTerminating));
        if (!awaitsVictims && json.Text("spec.preemptionPolicy") != "Never")
        {
            Preempt(pod, nodes);
        }
    }

    private void Preempt(StoredObject pod, List<StoredObject> nodes)
    {
        var chosen = nodes.Where(node => Fits(pod, node, [.. Inferiors(pod, node)])).MinBy(node => Victims(pod, node).Count);
        foreach (var victim in chosen is null ? [] : Victims(pod, chosen).FindAll(victim => victim.IsActive))
        {
            var condition = Conditions.Of(Conditions.DisruptionTarget, holds: true, time.GetUtcNow(), "PreemptionByScheduler");
            api.Patch($"{victim.Path}/status", JsonPaths.With("status.conditions", new JsonArray(condition)), ApiRequest.StrategicPatch);
            api.Delete(victim.Path);
        }

        api.Patch($"{pod.Path}/status", JsonPaths.With("status", new JsonObject { ["nominatedNodeName"] = chosen?.Name }));
    }

    /// <summary>Spares as many as it can, the highest priorities first.</summary>
    private List<StoredObject> Victims(StoredObject pod, StoredObject node)
    {
        var victims = Inferiors(pod, node).OrderByDescending(other => (other.IsActive, other.Priority)).ToList();
        foreach (var candidate in victims.ToList())
        {
            if (Fits(pod, node, victims.FindAll(victim => victim != candidate)))
            {
                victims.Remove(candidate);
            }
        }

        return victims;
    }

    private IEnumerable<StoredObject> Inferiors(StoredObject pod, StoredObject node) =>
        store.PodsOn(node.Name).Where(other => !other.IsFinished && other.Priority < pod.Priority);

    private bool Fits(StoredObject pod, StoredObject node, List<StoredObject> leaving)
    {
        var staying = store.PodsOn(node.Name).Where(other => !other.IsFinished).Except(leaving);
        var nominated = Waiting()
            .Where(other => other.Uid != pod.Uid && other.NominatedNode == node.Name && other.Priority >= pod.Priority);
        var used = Amounts.Sum(staying.Concat(nominated).Select(other => other.Requests));
        return pod.Requests.Shortage(used, Amounts.Of(node.ToJson(), "status.allocatable")) is null;
    }
}
