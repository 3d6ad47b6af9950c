using System.Text.Json.Nodes;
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

    private readonly Dictionary<string, DateTimeOffset> endedAt = [];
    private readonly Dictionary<Tenant, int> boundAt = [];
    private readonly Dictionary<Tenant, int> reportedAt = [];
    private readonly Dictionary<Tenant, int> mostAdmitted = [];
    private readonly Dictionary<Tenant, (int Size, bool WasAsked)> lastResize = [];
    private readonly List<(Tenant Tenant, DateTimeOffset At, bool WasBound)> losses = [];
    private readonly Dictionary<Tenant, DateTimeOffset> lastShort = [];
    private readonly Dictionary<Tenant, Dictionary<int, DateTimeOffset>> sizesReached = [];
    private DateTimeOffset lastWrite;
    private DateTimeOffset lastPodChange;

    public Room Room { get; } = new(store, time);

    public DateTimeOffset Horizon => time.GetUtcNow() - Doubt;

    public IEnumerable<Tenant> Tenants => tenants.Values;

    /// <summary>The time since the operator last wrote.</summary>
    public TimeSpan Silence => time.GetUtcNow() - lastWrite;

    /// <summary>The time since any pod changed. A Job that backs off may create one long after the last fault.</summary>
    public TimeSpan Stillness => time.GetUtcNow() - lastPodChange;

    public void RecordWrite() => lastWrite = time.GetUtcNow();

    public void Record(StoreChange change, bool byOperator)
    {
        var (changed, now) = (change.Latest, time.GetUtcNow());
        if (changed.Kind.Is(ResourceKind.Node))
        {
            Room.RecordNode(change);
        }
        else if (changed.Kind.Is(ResourceKind.ElasticService) && tenants.GetValueOrDefault(changed.Name) is { } owner)
        {
            RecordSizesReached(owner);
            RecordReportedDemand(owner, changed);
            if (changed.Phase == "Placed")
            {
                RecordReached(reportedAt, owner, Math.Min(SizeOf(owner), changed.ToJson().Number("status.components.0.bound") ?? 0));
            }
        }
        else if (changed.Kind.Is(ResourceKind.Job) && tenants[changed.Name].Kept > 0 && changed.ToJson().Holds("FailureTarget"))
        {
            // A Job that has failed keeps no pods, so its service demands none.
            tenants[changed.Name].ScaleOwner(0, now);
        }
        else if (changed.Kind.Is(ResourceKind.Pod))
        {
            RecordPod(change, byOperator, now);
        }
    }

    public Tenant? TenantOf(StoredObject pod) => tenants.GetValueOrDefault(pod.Labels["app"]);

    public Tenant TenantOf(StoredAction action) => tenants[action.Tenant];

    public StoredObject ServiceOf(Tenant tenant) => store.Get(ResourceKind.ElasticService, World.Namespace, tenant.Name);

    public StoredObject? FindPod(string uid) => store.All(ResourceKind.Pod).FirstOrDefault(pod => pod.Uid == uid);

    public IEnumerable<StoredPlan> RunningPlans() => StoredPlan.RunningIn(store);

    /// <returns>Null once the bind's pod has arrived, or never will.</returns>
    public Amounts? ReservedBy(StoredAction bind, StoredPlan plan)
    {
        if (bind.State is "Done" or "Failed")
        {
            return null;
        }

        // The replacement of a moved pod has no UID when the plan is written.
        if (bind.Uid is null)
        {
            var hasArrived = Room.Occupants(bind.Node!)
                .Exists(pod => pod.IsActive && !plan.Evicts(pod) && TenantOf(pod)?.Name == bind.Tenant);
            return hasArrived ? null : bind.Requests;
        }

        return FindPod(bind.Uid) is { IsBound: false, IsActive: true } waiting ? waiting.Requests : null;
    }

    /// <summary>The sizes that the operator may take for the present demand, oldest first.</summary>
    public IEnumerable<int> AskedLately(Tenant tenant) => tenant.SizesSince(Horizon);

    /// <summary>The sizes that the set both asked for and ran at.</summary>
    public IEnumerable<int> SizesReached(Tenant tenant) => (sizesReached.GetValueOrDefault(tenant) ?? []).Keys;

    public JsonObject? JobOf(Tenant tenant) => store.Find(ResourceKind.Job, World.Namespace, tenant.Name)?.ToJson();

    /// <summary>A Job that runs and has yet to replace a pod. Room is held for it, so the cluster is not at rest.</summary>
    public bool IsBackingOff(Tenant tenant) =>
        tenant is { Workload: Workload.Job, IsDeleted: false }
        && Running(tenant).Exists(pod => !Tenant.IsSide(pod))
        && Active(tenant).Count(pod => !Tenant.IsSide(pod)) < tenant.Kept;

    /// <summary>Whether the operator must know that the pod has ended or is ending.</summary>
    public bool EndedLongAgo(string? uid) => uid is not null && endedAt.TryGetValue(uid, out var at) && at < Horizon;

    public List<StoredObject> Active(Tenant tenant) =>
        [.. store.All(ResourceKind.Pod).Where(pod => pod.IsActive && pod.Labels["app"] == tenant.Name)];

    public List<StoredObject> Running(Tenant tenant) => Active(tenant).FindAll(pod => pod.IsBound);

    /// <summary>The number of main pods that run, or 0 while the side pod is missing.</summary>
    public int SizeOf(Tenant tenant)
    {
        var running = Running(tenant);
        return tenant.SideCpu == 0 || running.Exists(Tenant.IsSide) ? running.Count(pod => !Tenant.IsSide(pod)) : 0;
    }

    /// <summary>The least size at which the set is whole: what it asks for, or what it last reached if a scale-up waits.</summary>
    public int WholeAt(Tenant tenant) =>
        tenant.PartialLevels ? 1 : Math.Min(tenant.SizesSince(Horizon).Min(), reportedAt.GetValueOrDefault(tenant, int.MaxValue));

    /// <summary>The size that the set last had in full, which no status need have reported before a scale-up came.</summary>
    public int LastReached(Tenant tenant) => boundAt.GetValueOrDefault(tenant, int.MaxValue);

    /// <summary>Whether the set's last bind took it to a size that it had asked for lately, and it has lost no pod since.</summary>
    public bool GrewToAskedSize(Tenant tenant) => lastResize.GetValueOrDefault(tenant).WasAsked;

    /// <summary>The pods that others took from the set so recently that the operator may still count them.</summary>
    public int LostLately(Tenant tenant) => losses.Count(loss => loss.Tenant == tenant && loss.At >= Horizon && loss.WasBound);

    /// <summary>As <see cref="LostLately"/>, with the pending pods, which a Job counts too.</summary>
    public int FailedLately(Tenant tenant) => losses.Count(loss => loss.Tenant == tenant && loss.At >= Horizon);

    public bool WasShortLately(Tenant tenant) => lastShort.GetValueOrDefault(tenant) >= Horizon;

    /// <summary>Whether the pods that the set lacks for this size fit on nodes of their own, once terminating pods have gone.</summary>
    /// <param name="yields">Whether a pod's room counts as free.</param>
    public bool HasRoom(Tenant tenant, int size, Predicate<StoredObject>? yields = null)
    {
        var running = Running(tenant);
        var free = Room.FreeFor(tenant, pod => TenantOf(pod) == tenant, yields).OrderDescending().ToList();
        var needs = Enumerable
            .Repeat(tenant.Cpu, size)
            .Skip(running.Count(pod => !Tenant.IsSide(pod)))
            .Append(running.Exists(Tenant.IsSide) ? 0 : tenant.SideCpu)
            .Where(cpu => cpu > 0)
            .OrderDescending()
            .ToList();
        return free.Count >= needs.Count && needs.Zip(free).All(pair => pair.First <= pair.Second);
    }

    private void RecordPod(StoreChange change, bool byOperator, DateTimeOffset now)
    {
        var pod = change.Latest;
        var ends = change.Before is { IsActive: true } && change.After is not { IsActive: true };
        lastPodChange = now;
        Room.RecordPod(change);
        if (ends)
        {
            endedAt[pod.Uid] = now;
        }

        if (TenantOf(pod) is not { } tenant)
        {
            return;
        }

        // Only the operator suspends Jobs here, so what a suspended Job deletes is the operator's doing.
        if (ends && !byOperator && !JobOf(tenant).IsTrue("spec.suspend"))
        {
            losses.Add((tenant, now, pod.IsBound));
        }

        RecordSize(tenant, now);
        RecordSizesReached(tenant);
    }

    private void RecordSizesReached(Tenant tenant)
    {
        var size = SizeOf(tenant);
        var asked = AskedLately(tenant).ToList();
        sizesReached.TryAdd(tenant, []);
        var reached = sizesReached[tenant];

        // After a scale-down that the operator must know of, a larger size has to be reached anew. One reached lately came after it.
        if (size == asked[0])
        {
            var givenUp = reached.Keys.Where(earlier => earlier > size && reached[earlier] < Horizon).ToList();
            givenUp.ForEach(earlier => reached.Remove(earlier));
        }

        foreach (var wanted in asked.Where(wanted => wanted <= size))
        {
            reached[wanted] = time.GetUtcNow();
        }
    }

    private void RecordReached(Dictionary<Tenant, int> sizes, Tenant tenant, long size)
    {
        if (tenant.SizesSince(Horizon).LastOrDefault(asked => asked <= size) is > 0 and var reached)
        {
            sizes[tenant] = Math.Max(reached, Math.Min(sizes.GetValueOrDefault(tenant), tenant.Replicas));
        }
    }

    /// <summary>Once a status shows a scale-down that was asked for, growing again is a scale-up and no repair.</summary>
    private void RecordReportedDemand(Tenant tenant, StoredObject service)
    {
        var demanded = (int)(service.ToJson().Number("status.components.0.demanded") ?? 0);
        if (demanded > 0 && demanded < reportedAt.GetValueOrDefault(tenant) && AskedLately(tenant).Contains(demanded))
        {
            reportedAt[tenant] = demanded;
        }
    }

    private void RecordResize(Tenant tenant, int size)
    {
        var before = lastResize.GetValueOrDefault(tenant).Size;
        if (size != before)
        {
            lastResize[tenant] = (size, size > before && AskedLately(tenant).Contains(size));
        }
    }

    /// <summary>A scale-down lowers the admitted size for certain only once its pods are seen to go, as it may be taken back.</summary>
    private void RecordMostAdmitted(Tenant tenant, int size)
    {
        var before = mostAdmitted.GetValueOrDefault(tenant);
        var kept = size >= tenant.Replicas ? Math.Min(before, size + LostLately(tenant)) : before;
        mostAdmitted[tenant] = AskedLately(tenant).Where(asked => asked <= size).Append(kept).Max();
    }

    /// <summary>A scale-up that loses a pod before any status reports it looks like one that failed, so both readings are kept.</summary>
    private void RecordSize(Tenant tenant, DateTimeOffset now)
    {
        var size = SizeOf(tenant);

        // On its way to 4 a set passes 1, which it has not reached just because it asked for 1 a moment ago.
        RecordReached(boundAt, tenant, size >= tenant.Replicas ? size : 0);
        RecordReached(reportedAt, tenant, Math.Min(size, reportedAt.GetValueOrDefault(tenant, size)));

        RecordResize(tenant, size);
        RecordMostAdmitted(tenant, size);

        var admitted = Math.Max(LastReached(tenant), mostAdmitted[tenant]);
        var isShort = size < (tenant.PartialLevels ? 1 : Math.Min(tenant.SizesSince(Horizon).Max(), admitted));
        if (isShort || lastShort.GetValueOrDefault(tenant) == DateTimeOffset.MaxValue)
        {
            lastShort[tenant] = isShort ? DateTimeOffset.MaxValue : now;
        }
    }
}
