using System.Text.Json;
using Espp.Operator.Actuation;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Operator.Extender;

/// <summary>
/// Answers kube-scheduler. A member of a set is held until a plan grants it a node, and then gets only that node.
/// Any other pod passes, except into reserved room.
/// </summary>
internal sealed class ExtenderVerbs
{
    private const int BestScore = 10;
    private const string NotSynced = "espp has not read the cluster yet";
    private const string NotLeader = "this replica of espp does not lead, so it cannot answer for a pod of an ElasticService or a gang";

    private readonly OperatorState state;
    private volatile Steering? steering;

    public ExtenderVerbs(OperatorState state, ExtenderOptions options)
    {
        this.state = state;
        state.Published += view =>
        {
            if (steering?.Role != view.Role)
            {
                steering = new(view.Role, state);
                LeaderLabel.Keep(view.Role, options.Pod);
            }
        };
    }

    public FilterReply Filter(NodesRequest request)
    {
        var (pod, offered) = (Wire.Pod(request.Pod), request.Offered());
        state.View?.Role.Cache.Put(SteeredScheduler.Named(pod.SchedulerName));
        if (Look() is not var (view, cluster))
        {
            return new(Error: NotSynced);
        }

        var isManaged = IsManaged(pod, view, cluster);
        if (isManaged && (view.Role.Kind != OperatorRole.Leader || steering?.Role != view.Role))
        {
            return new(Error: NotLeader);
        }

        // A nominated node is offered alone first, which says nothing of the others.
        var isWholeOffer = offered is not [var only] || new Field(request.Pod)["status"]["nominatedNodeName"].Text != only;
        var refused = isManaged
            ? steering!.Refusals(pod, offered, isWholeOffer, view, cluster)
            : new ReservedRoom(view, cluster).Refusals(pod, offered);
        return new(
            Nodes: request.NodeNames is null
                ? new { items = request.Nodes?.Items?.FindAll(node => !refused.ContainsKey(Wire.NodeName(node))) ?? [] }
                : null,
            NodeNames: request.NodeNames?.FindAll(node => !refused.ContainsKey(node)),
            FailedNodes: [],
            FailedAndUnresolvableNodes: refused
        );
    }

    public List<HostScore> Prioritize(NodesRequest request)
    {
        var pod = Wire.Pod(request.Pod);
        var planned = state.View?.GrantFor(pod.Uid)?.Node;
        return [.. request.Offered().Select(node => new HostScore(node, node == planned ? BestScore : 0))];
    }

    /// <summary>A set makes its room by a plan, never by kube-scheduler's preemption. Other pods preempt a set's members only where nothing else would do.</summary>
    public PreemptReply Preempt(PreemptRequest request)
    {
        var (pod, candidates) = (Wire.Pod(request.Pod), request.Candidates());
        if (Look() is not var (view, cluster) || IsManaged(pod, view, cluster))
        {
            return new([]);
        }

        var room = new ReservedRoom(view, cluster);
        var open = (
            from node in candidates
            where node.Value?.Pods is { Count: > 0 }
            let uids = node.Value.Pods!.Select(victim => victim?.UID).ToHashSet()
            let victims = cluster.Nodes.GetValueOrDefault(node.Key)?.Pods.Where(victim => uids.Contains(victim.Uid)).ToList() ?? []
            where room.AdmitsInPlaceOf(pod, node.Key, victims)
            select (Node: node, BreaksASet: victims.Exists(victim => cluster.SetOf(victim.Key) is not null))
        ).ToLookup(choice => choice.BreaksASet, choice => choice.Node);
        return new(open[!open.Contains(false)].ToDictionary());
    }

    /// <returns>Why the pod was not bound, or null.</returns>
    public async Task<string?> BindAsync(BindRequest request)
    {
        if (Look() is not var (view, cluster))
        {
            return NotSynced;
        }

        var (role, key) = (view.Role, new ObjectKey(request.PodNamespace, request.PodName));
        if (
            view.GrantFor(request.PodUID) is { } grant
            && grant.Pod.Key == key
            && !grant.Pod.IsOurs
            && grant.Node == request.Node
        )
        {
            var error = await Binds.BindAsync(role, grant);
            if (error is not null)
            {
                role.Fail(grant.Tag, error);
            }

            return error;
        }

        return await FindAsync(role, cluster, key, request.PodUID) switch
        {
            _ when role.Kind == OperatorRole.DryRun =>
                "espp binds nothing in dry-run mode: leave bindVerb out of the scheduler's configuration",
            null => $"there is no pod {key} with UID {request.PodUID}",
            var pod when IsManaged(pod, view, cluster) => role.Kind == OperatorRole.Leader
                ? $"no plan grants pod {key} node {request.Node}"
                : NotLeader,
            _ when !cluster.Nodes.ContainsKey(request.Node) => $"there is no node {request.Node}",
            var pod => new ReservedRoom(view, cluster).Refusals(pod, [request.Node]).GetValueOrDefault(request.Node)
                ?? await PassAsync(role, pod, request.Node),
        };
    }

    /// <summary>kube-scheduler may hear of a pod before our watch does, so a pod that is not cached is matched to the services directly.</summary>
    private static bool IsManaged(Pod pod, CycleView view, ClusterSnapshot cluster) =>
        view.Role.Kind != OperatorRole.DryRun
        && (
            pod.IsOurs
            || view.Context.Policy.SchedulerNames.Contains(pod.SchedulerName)
            || pod.Labels.ContainsKey(Names.ServiceLabel)
            || (
                cluster.Find<Pod>(pod.Key) is { } cached && cached.Uid == pod.Uid && cached.Labels.Equals(pod.Labels)
                    ? cluster.SetOf(pod.Key) is not null
                    : cluster.All<ElasticService>().Any(service => service.Selects(pod))
                        || (pod.Group is null && AutomaticGangs.KeyOf(pod, cluster.Finder) is not null)
            )
        );

    private static async Task<Pod?> FindAsync(RoleContext role, ClusterSnapshot cluster, ObjectKey key, string uid)
    {
        var pod = cluster.Find<Pod>(key);
        if (pod?.Uid != uid)
        {
            var reply = await role.Api.GetAsync(
                Paths.Pod(new(Uri.EscapeDataString(key.Namespace), Uri.EscapeDataString(key.Name))),
                role.Ending
            );
            pod = reply.IsSuccess ? (Pod)KubernetesKinds.Pod.Read(JsonElement.Parse(reply.Body)) : null;
        }

        return pod?.Uid == uid && pod.Key == key ? pod : null;
    }

    /// <summary>With a bind verb, kube-scheduler leaves every bind to the extender. This one is its own decision, so it needs no lease.</summary>
    private static async Task<string?> PassAsync(RoleContext role, Pod pod, string node)
    {
        var reply = await Binds.SendAsync(role.Api.Unguarded(), pod, node, null, role.Ending);
        return reply.IsSuccess ? null : reply.Error;
    }

    /// <summary>The last cycle's decisions, and the cluster as it is now: the next cycle may be a long solve away.</summary>
    private (CycleView View, ClusterSnapshot Cluster)? Look() =>
        state.View is { } view ? (view, view.Role.Cache.Snapshot(view.Role.Now)) : null;
}
