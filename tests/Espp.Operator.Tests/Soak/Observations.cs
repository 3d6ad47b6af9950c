using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>
/// The truth about the cluster, and how recently it changed. An operator cannot know of another's write until its watch delivers it,
/// so a change younger than <see cref="Doubt"/> is never held against it. Its own writes count at once.
/// </summary>
internal sealed class Observations(ObjectStore store, IReadOnlyDictionary<string, Tenant> tenants, TimeProvider time)
{
    /// <summary>Longer than a stalled watch and a request's retries together.</summary>
    public static readonly TimeSpan Doubt = TimeSpan.FromSeconds(20);

    private readonly Dictionary<string, NodeFacts> nodes = [];
    private readonly Dictionary<string, (Amounts Request, DateTimeOffset Created)> pods = [];
    private readonly Dictionary<Tenant, int> boundAt = [];
    private readonly Dictionary<Tenant, int> reportedAt = [];
    private readonly List<(Tenant Tenant, DateTimeOffset At)> losses = [];
    private readonly Dictionary<Tenant, DateTimeOffset> lastShort = [];
    private readonly Dictionary<Tenant, HashSet<int>> sizesReached = [];
    private DateTimeOffset lastWrite;

    public DateTimeOffset Horizon => time.GetUtcNow() - Doubt;

    public IEnumerable<Tenant> Tenants => tenants.Values;

    /// <summary>The time since the operator last wrote.</summary>
    public TimeSpan Silence => time.GetUtcNow() - lastWrite;

    public void RecordWrite() => lastWrite = time.GetUtcNow();

    public void Record(StoreChange change, bool byOperator)
    {
        var (changed, now) = (change.Latest, time.GetUtcNow());
        if (changed.Kind.Is(ResourceKind.Node))
        {
            var json = changed.ToJson();
            var closed =
                change.After is null || json.IsTrue("spec.unschedulable") ? nodes[changed.Name].ClosedSince ?? now : (DateTimeOffset?)null;
            nodes[changed.Name] = new(
                Amounts.Of(json, "status.allocatable"),
                changed.Labels.GetValueOrDefault("disk") == "ssd",
                json.Items("spec.taints").Any(),
                closed
            );
        }
        else if (changed.Kind.Is(ResourceKind.ElasticService) && tenants.GetValueOrDefault(changed.Name) is { } owner)
        {
            RecordSizesReached(owner);
            if (changed.Phase == "Placed")
            {
                RecordReached(reportedAt, owner, Math.Min(SizeOf(owner), changed.ToJson().Number("status.components.0.bound") ?? 0));
            }
        }
        else if (changed.Kind.Is(ResourceKind.Pod))
        {
            if (change.Before is null)
            {
                pods[changed.Uid] = (Amounts.RequestedBy(changed.ToJson()), now);
            }

            if (TenantOf(changed) is { } tenant)
            {
                RecordSize(tenant, now);
                RecordSizesReached(tenant);
                if (!byOperator && change.Before is { IsBound: true, IsActive: true } && change.After is not { IsActive: true })
                {
                    losses.Add((tenant, now));
                }
            }
        }
    }

    public Tenant? TenantOf(StoredObject pod) => tenants.GetValueOrDefault(pod.Labels["app"]);

    public Tenant TenantOf(StoredAction action) => tenants[action.Tenant];

    public StoredObject ServiceOf(Tenant tenant) => store.Get(ResourceKind.ElasticService, World.Namespace, tenant.Name);

    public StoredObject? FindPod(string uid) => store.All(ResourceKind.Pod).FirstOrDefault(pod => pod.Uid == uid);

    /// <summary>A plan runs from when it is written until its stored status says otherwise.</summary>
    public IEnumerable<StoredPlan> RunningPlans() =>
        store.All(ResourceKind.PlacementPlan).Where(plan => plan.Phase is "" or "Executing").Select(plan => new StoredPlan(plan));

    /// <summary>The sizes that the operator may take for the present demand, oldest first.</summary>
    public IEnumerable<int> AskedLately(Tenant tenant) => tenant.SizesSince(Horizon);

    /// <summary>The sizes that the set both asked for and ran at. While a scale-up waits, it may rest at no other.</summary>
    public IReadOnlySet<int> SizesReached(Tenant tenant) => sizesReached.GetValueOrDefault(tenant) ?? [];

    public Amounts RequestOf(StoredObject pod) => pods[pod.Uid].Request;

    public List<StoredObject> Running(Tenant tenant) =>
        [.. store.All(ResourceKind.Pod).Where(pod => pod is { IsBound: true, IsActive: true } && pod.Labels["app"] == tenant.Name)];

    /// <summary>The number of main pods that run, or 0 while the side pod is missing.</summary>
    public int SizeOf(Tenant tenant)
    {
        var running = Running(tenant);
        return tenant.SideCpu == 0 || running.Exists(Tenant.IsSide) ? running.Count(pod => !Tenant.IsSide(pod)) : 0;
    }

    /// <summary>The least size at which the set is whole: what it asks for, or what it last reached if a scale-up waits.</summary>
    public int WholeAt(Tenant tenant) =>
        tenant.PartialLevels ? 1 : Math.Min(tenant.SizesSince(Horizon).Min(), reportedAt.GetValueOrDefault(tenant, int.MaxValue));

    /// <summary>The pods that others took from the set so recently that the operator may still count them.</summary>
    public int LostLately(Tenant tenant) => losses.Count(loss => loss.Tenant == tenant && loss.At >= Horizon);

    public bool WasShortLately(Tenant tenant) => lastShort.GetValueOrDefault(tenant) >= Horizon;

    public bool Accepts(string node, Tenant tenant) =>
        nodes[node] is { IsTainted: false } facts && !(facts.ClosedSince < Horizon) && (facts.HasSsd || !tenant.NeedsSsd);

    /// <summary>The pods that hold room on a node, less those that another scheduler has only just put there.</summary>
    public List<StoredObject> Occupants(string node) =>
        store.PodsOn(node).FindAll(pod => !pod.IsFinished && !(pod.Labels["app"] == World.Foreign && pods[pod.Uid].Created >= Horizon));

    public bool Fit(string node, IEnumerable<Amounts> requests) => Amounts.Sum(requests).Shortage(new(), nodes[node].Capacity) is null;

    /// <summary>Whether the pods that the set lacks for this size have room, on nodes of their own, once terminating pods have gone.</summary>
    public bool HasRoom(Tenant tenant, int size)
    {
        var running = Running(tenant);
        var free = nodes
            .Keys.Where(node => Accepts(node, tenant) && !running.Exists(pod => pod.NodeName == node))
            .Select(node => nodes[node].Capacity["cpu"] - Occupants(node).Where(pod => pod.IsActive).Sum(pod => RequestOf(pod)["cpu"]))
            .OrderDescending()
            .ToList();
        var needs = Enumerable
            .Repeat(tenant.Cpu, size)
            .Skip(running.Count(pod => !Tenant.IsSide(pod)))
            .Append(running.Exists(Tenant.IsSide) ? 0 : tenant.SideCpu)
            .Where(cpu => cpu > 0)
            .OrderDescending()
            .ToList();
        return free.Count >= needs.Count && needs.Zip(free).All(pair => pair.First <= pair.Second);
    }

    private void RecordSizesReached(Tenant tenant)
    {
        var size = SizeOf(tenant);
        var asked = AskedLately(tenant).ToList();
        sizesReached.TryAdd(tenant, []);
        var reached = sizesReached[tenant];

        // After a scale-down that the operator must know of, a larger size has to be reached anew.
        if (size == asked[0])
        {
            reached.RemoveWhere(earlier => earlier > size);
        }

        reached.UnionWith(asked.Where(wanted => wanted <= size));
    }

    private void RecordReached(Dictionary<Tenant, int> sizes, Tenant tenant, long size)
    {
        if (tenant.SizesSince(Horizon).LastOrDefault(asked => asked <= size) is > 0 and var reached)
        {
            sizes[tenant] = Math.Max(reached, Math.Min(sizes.GetValueOrDefault(tenant), tenant.Replicas));
        }
    }

    /// <summary>A scale-up that loses a pod before any status reports it looks like one that failed, so both readings are kept.</summary>
    private void RecordSize(Tenant tenant, DateTimeOffset now)
    {
        var size = SizeOf(tenant);

        // On its way to 4 a set passes 1, which it has not reached just because it asked for 1 a moment ago.
        RecordReached(boundAt, tenant, size >= tenant.Replicas ? size : 0);
        RecordReached(reportedAt, tenant, Math.Min(size, reportedAt.GetValueOrDefault(tenant, size)));

        var isShort =
            size < (tenant.PartialLevels ? 1 : Math.Min(tenant.SizesSince(Horizon).Max(), boundAt.GetValueOrDefault(tenant, int.MaxValue)));
        if (isShort || lastShort.GetValueOrDefault(tenant) == DateTimeOffset.MaxValue)
        {
            lastShort[tenant] = isShort ? DateTimeOffset.MaxValue : now;
        }
    }

    /// <param name="ClosedSince">When it was cordoned or deleted.</param>
    private sealed record NodeFacts(Amounts Capacity, bool HasSsd, bool IsTainted, DateTimeOffset? ClosedSince);
}
