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

    /// <summary>On a pod: the seconds that it takes to stop.</summary>
    public const string StopSecondsAnnotation = "simulator.espp.dev/stop-seconds";

    /// <summary>A pod with this image runs but never becomes ready.</summary>
    public const string CrashingImage = "simulator.espp.dev/crashing";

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
    }

    private static JsonObject Condition(string type, bool holds, string now) =>
        new()
        {
            ["type"] = type,
            ["status"] = holds ? "True" : "False",
            ["lastTransitionTime"] = now,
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
            Remove(tenant.Pod);
        }
        else if (machine.Allocatable is null || machine.Behaviour == Dead || tenant.IsStopping)
        {
            return;
        }
        else if (tenant.Pod.IsTerminating)
        {
            tenant.IsStopping = true;
            var delay = tenant.Pod.ToJson().Map("metadata.annotations").TryGetValue(StopSecondsAnnotation, out var seconds)
                ? TimeSpan.FromSeconds(double.Parse(seconds, CultureInfo.InvariantCulture))
                : options.StopDelay;
            work.AddAfter(delay, () => Remove(tenant.Pod));
        }
        else if (tenant.Request is null)
        {
            Admit(machine, tenant, machine.Allocatable);
        }
    }

    private void Admit(Machine machine, Tenant tenant, Amounts allocatable)
    {
        var pod = tenant.Pod.ToJson();
        var request = Amounts.RequestedBy(pod);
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

    private JsonObject Running(JsonObject pod)
    {
        var now = time.GetUtcNow().ToTimestamp();
        var crashing = pod.Items("spec.containers")
            .Where(container => container.Text("image") == CrashingImage)
            .Select(container => new JsonObject
            {
                ["name"] = container.Text("name"),
                ["image"] = CrashingImage,
                ["imageID"] = "",
                ["ready"] = false,
                ["restartCount"] = 5,
                ["state"] = JsonPaths.With("waiting.reason", "CrashLoopBackOff"),
            })
            .ToArray();
        return new JsonObject
        {
            ["phase"] = "Running",
            ["startTime"] = now,
            ["conditions"] = new JsonArray(Condition("PodScheduled", true, now), Condition("Ready", crashing.Length == 0, now)),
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
