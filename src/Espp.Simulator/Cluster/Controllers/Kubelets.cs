using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Placement.Common;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Simulator.Cluster.Controllers;

/// <param name="StartDelay">From a pod's admission until it is Running and Ready.</param>
/// <param name="StopDelay">From a pod's deletion until it is gone.</param>
internal sealed record KubeletOptions(TimeSpan StartDelay = default, TimeSpan StopDelay = default);

/// <summary>
/// Stands in for the kubelet of every node that it is shown: admits bound pods, reports them running, and removes them when they
/// or their node are deleted. It runs no container, and works against a real API server too. Annotations make it misbehave.
/// </summary>
internal sealed class Kubelets(ClusterApi api, WorkQueue work, TimeProvider time, KubeletOptions options)
{
    /// <summary>On a node: <see cref="Dead"/> or <see cref="Rejecting"/>.</summary>
    public const string BehaviourAnnotation = "simulator.espp.dev/kubelet";

    /// <summary>Neither starts pods nor ends them.</summary>
    public const string Dead = "dead";

    /// <summary>Fails every new pod at admission.</summary>
    public const string Rejecting = "rejecting";

    /// <summary>On a pod: the seconds that it takes to stop, or <see cref="WholeGracePeriod"/>.</summary>
    public const string StopSecondsAnnotation = "simulator.espp.dev/stop-seconds";

    public const string WholeGracePeriod = "grace";

    /// <summary>On a pod: how its containers exit when it is stopped. With 0 it ends as Succeeded, and otherwise as Failed.</summary>
    public const string ExitCodeAnnotation = "simulator.espp.dev/exit-code";

    /// <summary>A pod with this image runs but never becomes ready.</summary>
    public const string CrashingImage = "simulator.espp.dev/crashing";

    /// <summary>That of a process which SIGTERM ends.</summary>
    private const int DefaultExitCode = 143;

    private readonly Dictionary<string, Machine> machines = [];

    public void Observe(StoreChange change)
    {
        if (change.Latest.Kind.Is(ResourceKind.Node))
        {
            ObserveNode(change);
        }
        else if (change.Latest.Kind.Is(ResourceKind.Pod) && change.Latest.IsBound)
        {
            ObservePod(change);
        }
        else if (change.After is { IsTerminating: true, Phase: "Pending", Finalizers.Length: > 0 } pod && pod.Kind.Is(ResourceKind.Pod))
        {
            // The pod collector's part: a Job may wait for the end of a pod that never had a kubelet.
            Report(pod, new() { ["phase"] = "Failed" });
        }
    }

    private static JsonObject NotReady(JsonObject container, JsonObject state, int restarts) =>
        new()
        {
            ["name"] = container.Text("name"),
            ["image"] = container.Text("image"),
            ["imageID"] = "",
            ["ready"] = false,
            ["restartCount"] = restarts,
            ["state"] = state.Copy(),
        };

    private void ObserveNode(StoreChange change)
    {
        var machine = machines.GetOrAdd(change.Latest.Name);
        var node = change.After?.ToJson();
        machine.Allocatable = node is null ? null : Amounts.Of(node, "status.allocatable");
        machine.Behaviour = node.Map("metadata.annotations").GetValueOrDefault(BehaviourAnnotation);
        machine.WasDeleted = node is null;
        foreach (var tenant in machine.Pods.Values.ToList())
        {
            Sync(machine, tenant);
        }
    }

    private void ObservePod(StoreChange change)
    {
        var (pod, machine) = (change.Latest, machines.GetOrAdd(change.Latest.NodeName));
        if (change.After is null || pod.IsFinished)
        {
            machine.Pods.Remove(pod.Uid);
            return;
        }

        machine.Pods.TryAdd(pod.Uid, new(pod));
        machine.Pods[pod.Uid].Pod = pod;
        Sync(machine, machine.Pods[pod.Uid]);
    }

    private void Sync(Machine machine, Tenant tenant)
    {
        if (machine.WasDeleted)
        {
            Collect(machine, tenant.Pod);
        }
        else if (machine.Allocatable is null || machine.Behaviour == Dead || tenant.IsStopping)
        {
            return;
        }
        else if (tenant.Pod.IsTerminating)
        {
            tenant.IsStopping = true;
            work.AddAfter(StopDelay(tenant.Pod.ToJson()), () => Stop(machine, tenant));
        }
        else if (tenant.Request is null)
        {
            Admit(machine, tenant, machine.Allocatable);
        }
    }

    private void Admit(Machine machine, Tenant tenant, Amounts allocatable)
    {
        var pod = tenant.Pod.ToJson();
        // A claim serves these, and no device plugin.
        var claimed = pod.Items("status.extendedResourceClaimStatus.requestMappings").Select(mapping => mapping.Text("resourceName")!);
        var request = Amounts.RequestedBy(pod).Without(claimed);
        var used = Amounts.Sum(machine.Pods.Values.Select(other => other.Request).OfType<Amounts>());
        var refusal =
            machine.Behaviour == Rejecting ? "UnexpectedAdmissionError"
            : request.Shortage(used, allocatable) is { } resource ? $"OutOf{resource}"
            : null;
        if (refusal is not null)
        {
            tenant.IsStopping = true;
            Report(
                tenant.Pod,
                new()
                {
                    ["phase"] = "Failed",
                    ["reason"] = refusal,
                    ["message"] = $"Pod was rejected: {refusal}",
                }
            );
            return;
        }

        tenant.Request = request;
        work.AddAfter(options.StartDelay, () =>
        {
            if (!tenant.IsStopping && machine.Pods.ContainsKey(tenant.Pod.Uid))
            {
                Report(tenant.Pod, Running(pod));
            }
        });
    }

    /// <summary>Removes a pod whose node is gone. One that a finalizer keeps is marked as failed, so that its Job can count it.</summary>
    private void Collect(Machine machine, StoredObject pod)
    {
        var lost = Conditions.Of(Conditions.DisruptionTarget, holds: true, time.GetUtcNow(), "DeletionByPodGC");
        machine.Pods.Remove(pod.Uid);
        Remove(pod);
        Report(pod, new() { ["phase"] = "Failed", ["conditions"] = new JsonArray(lost) });
    }

    private TimeSpan StopDelay(JsonObject pod) =>
        pod.Map("metadata.annotations").GetValueOrDefault(StopSecondsAnnotation) switch
        {
            null => options.StopDelay,
            WholeGracePeriod => TimeSpan.FromSeconds(pod.Number("metadata.deletionGracePeriodSeconds") ?? 0),
            var seconds => TimeSpan.FromSeconds(double.Parse(seconds, CultureInfo.InvariantCulture)),
        };

    /// <summary>As a real kubelet does, it reports how the pod ended before it removes it.</summary>
    private void Stop(Machine machine, Tenant tenant)
    {
        if (machine.Pods.ContainsKey(tenant.Pod.Uid))
        {
            Report(tenant.Pod, Ended(tenant.Pod.ToJson()));
        }

        Remove(tenant.Pod);
    }

    private JsonObject Ended(JsonObject pod)
    {
        var now = time.GetUtcNow();
        var exitCode = pod.Map("metadata.annotations").TryGetValue(ExitCodeAnnotation, out var code)
            ? int.Parse(code, CultureInfo.InvariantCulture)
            : DefaultExitCode;
        var state = JsonPaths.With("terminated.exitCode", exitCode).Set("terminated.finishedAt", now.ToTimestamp());
        return new()
        {
            ["phase"] = exitCode == 0 ? "Succeeded" : "Failed",
            ["conditions"] = new JsonArray(Conditions.Of("Ready", holds: false, now)),
            ["containerStatuses"] = new JsonArray(
                [.. pod.Items("spec.containers").Select(container => NotReady(container, state, restarts: 0))]
            ),
        };
    }

    private JsonObject Running(JsonObject pod)
    {
        var now = time.GetUtcNow();
        var crashing = pod.Items("spec.containers")
            .Where(container => container.Text("image") == CrashingImage)
            .Select(container => NotReady(container, JsonPaths.With("waiting.reason", "CrashLoopBackOff"), restarts: 5))
            .ToArray();
        return new JsonObject
        {
            ["phase"] = "Running",
            ["startTime"] = now.ToTimestamp(),
            ["conditions"] = new JsonArray(Conditions.Of("PodScheduled", true, now), Conditions.Of("Ready", crashing.Length == 0, now)),
        }.Set("containerStatuses", crashing.Length == 0 ? null : new JsonArray(crashing));
    }

    // Both writes name the UID and ignore a refusal, which means that the pod is gone or that another has taken its name.
    private void Report(StoredObject pod, JsonObject status) =>
        api.Send(
            new(
                "PATCH",
                $"{pod.Path}/status",
                JsonPaths.With("metadata.uid", pod.Uid).Set("status", status).ToUtf8(),
                ApiRequest.StrategicPatch
            )
        );

    private void Remove(StoredObject pod) =>
        api.Send(new("DELETE", pod.Path, JsonPaths.With("preconditions.uid", pod.Uid).Set("gracePeriodSeconds", 0).ToUtf8()));

    private sealed class Machine
    {
        public Dictionary<string, Tenant> Pods { get; } = [];

        /// <summary>Null while the node is unknown.</summary>
        public Amounts? Allocatable { get; set; }

        public string? Behaviour { get; set; }

        public bool WasDeleted { get; set; }
    }

    private sealed class Tenant(StoredObject pod)
    {
        public StoredObject Pod { get; set; } = pod;

        /// <summary>Null until the pod is admitted.</summary>
        public Amounts? Request { get; set; }

        public bool IsStopping { get; set; }
    }
}
