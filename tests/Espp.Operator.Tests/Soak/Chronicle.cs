using System.Globalization;
using System.Text;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>What happened in one seed: a trace for whoever reads a failure, and a tally of how much there was to judge.</summary>
internal sealed class Chronicle
{
    public const string Preemptions = "evictions for another set";
    public const string Moves = "moves";
    public const string Releases = "evictions of leftovers";
    public const string Kills = "kills";
    public const string Suspensions = "suspensions";
    public const string JobEvictions = "evictions of Jobs' pods";
    public const string SharedNodes = "successors beside their predecessors";
    public const string Autoscales = "autoscaled owners";
    public const string Nominations = "nominations";
    public const string SlowStops = "slow stops";
    public const string Failures = "failed pods";
    public const string QuotaRefusals = "quota refusals";
    public const string QueueLimits = "waits at a queue's limit";
    public const string PlansSideBySide = "plans side by side";

    private readonly StringBuilder trace = new();
    private readonly SortedDictionary<string, int> tally = [];
    private readonly ObjectStore store;
    private readonly TimeProvider time;

    public Chronicle(EmbeddedCluster cluster, TimeProvider time)
    {
        store = cluster.Store;
        this.time = time;
        cluster.Changed += Describe;
        cluster.Written += CountRefusal;
    }

    /// <summary>The first one, which ends the run.</summary>
    public string? Violation { get; private set; }

    /// <summary>What happened up to the violation.</summary>
    public string Trace => trace.ToString();

    public IReadOnlyDictionary<string, int> Tally => tally;

    public void Count(string what, string? detail = "")
    {
        tally[what] = tally.GetValueOrDefault(what) + 1;
        if (detail is not null)
        {
            Note($"{what}: {detail}");
        }
    }

    public void Violate(string violation)
    {
        Note(violation);
        Violation ??= violation;
    }

    public void Note(string line)
    {
        if (Violation is null)
        {
            trace.AppendLine(CultureInfo.InvariantCulture, $"{time.GetUtcNow():mm:ss.f} {line}");
        }
    }

    private static string? Gist(StoredObject changed, ApiRequest request)
    {
        if (!changed.Kind.Is(ResourceKind.ElasticService) || !request.FromClient)
        {
            return Encoding.UTF8.GetString(request.Body ?? []);
        }

        var json = changed.ToJson();
        return $"{changed.Phase} {json.At("status.components")?.ToJsonString()} {json.Condition("Placed").Text("message")}";
    }

    private void CountRefusal(ApiRequest request, ApiReply reply)
    {
        if (reply.Code == 403)
        {
            Count(QuotaRefusals, reply.ToJson().Text("message"));
        }
    }

    private void Describe(StoreChange change, ApiRequest request)
    {
        var changed = change.Latest;
        switch (changed.Kind.Kind)
        {
            case "Pod":
                DescribePod(change, request);
                break;
            case "PlacementPlan" when change.Before is null:
                Count(
                    $"{changed.ToJson().Text("spec.purpose")} plans",
                    $"{changed.Name} {changed.ToJson().At("spec.actions")?.ToJsonString()}"
                );
                CountIf(
                    new StoredPlan(changed).IsForOthers && StoredPlan.RunningIn(store).Count(plan => plan.IsForOthers) > 1,
                    PlansSideBySide
                );
                break;
            case "Lease" or "Event" or "CustomResourceDefinition":
                break;
            case "ResourceQuota" or "PodDisruptionBudget" or "ReplicaSet" when request.Path.EndsWith("/status", StringComparison.Ordinal):
                break;
            default:
                Note($"{request.Method} {changed} {Gist(changed, request)}");
                CountIf(Referee.Suspends(change), Suspensions);
                CountIf(
                    changed.Kind.Is(ResourceKind.ElasticService) && changed.ToJson().Condition("Placed").Text("reason") == "QueueLimit",
                    QueueLimits
                );
                CountIf(request.Path.EndsWith("/scale", StringComparison.Ordinal), Autoscales);
                break;
        }
    }

    private void DescribePod(StoreChange change, ApiRequest request)
    {
        var pod = change.Latest;
        var ends = change.Before is { IsBound: true, IsActive: true } && change.After is not { IsActive: true };
        if (request.FromClient && Gateway.IsBind(request))
        {
            Count("binds", $"{pod.Name} on {pod.NodeName}");
            var members = store.PodsOn(pod.NodeName).Where(other => other.IsActive && other.Labels["app"] == pod.Labels["app"]);
            CountIf(members.Any(other => Tenant.AreSuccessive(other, pod)), SharedNodes);
        }
        else if (request.FromClient && Gateway.IsEviction(request) && ends)
        {
            Count("evictions", $"{pod.Name} on {pod.NodeName}");
            CountEviction(pod);
        }
        else
        {
            var state =
                change.After is null ? "gone"
                : pod.IsTerminating ? $"terminating, {pod.Phase}"
                : pod.NominatedNode.Length > 0 ? $"nominated to {pod.NominatedNode}"
                : pod.Phase;
            Note($"{(request.FromClient ? "operator's " : "")}{request.Method} {pod.Name} {pod.NodeName}: {state}");
        }

        CountIf(pod.NominatedNode.Length > 0 && change.Before?.NominatedNode != pod.NominatedNode, Nominations);
        CountIf(ends && pod.Phase == "Failed", Failures);
        CountIf(
            ends && pod.IsTerminating && pod.ToJson().Map("metadata.annotations").ContainsKey(Kubelets.StopSecondsAnnotation),
            SlowStops
        );
    }

    private void CountEviction(StoredObject pod)
    {
        var plan = StoredPlan.RunningIn(store).FirstOrDefault(candidate => candidate.Evicts(pod));
        CountIf(plan?.Purpose == "Optimize", plan?.Moves(pod.Uid) == true ? Moves : Preemptions);
        CountIf(plan?.Purpose == "Release", Releases);
        CountIf(pod.Owners is [{ Kind: "Job" }], JobEvictions);
    }

    private void CountIf(bool happened, string what)
    {
        if (happened)
        {
            Count(what, detail: null);
        }
    }
}
