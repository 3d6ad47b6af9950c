using System.Collections.Concurrent;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Cluster;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>
/// Allocates a set's resource claims before its binds, and frees those of pods that were not bound after all.
/// It finds these in the cluster, so it also clears up after a leader that was killed.
/// </summary>
internal sealed class ClaimKeeper(RoleContext role, Throttle throttle)
{
    // Creation times have whole seconds.
    private static readonly TimeSpan NewFor = TimeSpan.FromSeconds(2);

    private readonly ClaimWriter writer = new(role);

    // By pod UID. Only the cycle adds to it, so a pod is never bound and released at once.
    private readonly ConcurrentDictionary<string, Task> busy = [];

    private readonly ConcurrentDictionary<ObjectKey, Task<ResourceClaim?>> protecting = [];

    /// <summary>Holds the devices in the cache at once, since the next cycle may come before the writes.</summary>
    /// <param name="bind">Sends the binds. It is given the step that allocates, which says why they must not go.</param>
    /// <returns>The work to start.</returns>
    public Func<Task> Prepare(BindSet set, Func<Func<Task<string?>>, Task> bind)
    {
        foreach (var grant in set.Grants.Where(grant => grant.IsNew))
        {
            role.Cache.Put(new AssumedClaim(grant.Outcome()) { Key = grant.Claim.Key });
        }

        var uids = set.Grants.SelectMany(grant => grant.Pods).Select(pod => pod.Uid).Distinct().ToList();
        var (earlier, done) = (Task.WhenAll(uids.Select(uid => busy.GetValueOrDefault(uid, Task.CompletedTask))), Occupy(uids));
        return async () =>
        {
            try
            {
                await earlier;
                await bind(() => GrantAllAsync(set));
            }
            finally
            {
                Vacate(uids, done);
            }
        };
    }

    public void Reconcile(SchedulingContext context)
    {
        var cluster = context.Cluster;
        if (!cluster.Devices.HasClasses)
        {
            return;
        }

        foreach (
            var assumed in cluster
                .All<AssumedClaim>()
                .Where(assumed => !assumed.Claim.ReservedFor.Any(consumer => IsAlive(consumer, assumed, cluster)))
        )
        {
            role.Cache.Remove(typeof(AssumedClaim), assumed.Key);
        }

        var waiting = cluster
            .Unsettled.Values.Where(set => !context.IsBusy(set.Key))
            .SelectMany(set => set.Components)
            .SelectMany(component => component.Pods);
        foreach (var pod in waiting.Where(pod => pod is { IsOurs: true, NodeName: null, Devices: not null } && !busy.ContainsKey(pod.Uid)))
        {
            ProtectIfNew(pod, context);
            if (pod.Devices!.Claims.Where(claim => IsReservedFor(pod, claim, cluster)).ToList() is { Count: > 0 } held)
            {
                var done = Occupy([pod.Uid]);
                role.Spawn("freeing a pod's devices", () => ReleaseAsync(pod, held, done));
            }
        }
    }

    private static bool IsAlive(ClaimConsumer consumer, AssumedClaim assumed, ClusterSnapshot cluster) =>
        cluster.Find<Pod>(new(assumed.Namespace, consumer.Name)) is { IsFinished: false } pod && pod.Uid == consumer.Uid;

    private static bool IsReservedFor(Pod pod, PodClaim claim, ClusterSnapshot cluster) =>
        claim.Allocation is not null
        && (cluster.Find<AssumedClaim>(claim.Key)?.Claim ?? cluster.Find<ResourceClaim>(claim.Key))?.ReservedFor.Any(consumer =>
            consumer.Uid == pod.Uid
        ) == true;

    /// <summary>A claim needs the finalizer before its allocation. Adding it while the set's other pods arrive takes that write off the way to the bind.</summary>
    private void ProtectIfNew(Pod pod, SchedulingContext context)
    {
        var claims = context.Now < pod.CreatedAt + NewFor && !throttle.HasBacklog ? pod.Devices!.Claims : [];
        foreach (var claim in claims.Select(claim => context.Cluster.Find<ResourceClaim>(claim.Key)))
        {
            if (claim is { Allocation: null, IsDeleting: false, Finalizers.Count: 0 } && !protecting.ContainsKey(claim.Key))
            {
                var write = protecting[claim.Key] = throttle.RunAsync(() => writer.TryProtectAsync(claim));
                role.Spawn("protecting a claim", () => ForgetAsync(claim.Key, write));
            }
        }
    }

    private async Task ForgetAsync(ObjectKey claim, Task write)
    {
        await write;
        await role.Delay(NewFor);
        protecting.TryRemove(claim, out _);
    }

    private async Task<string?> GrantAsync(ClaimGrant grant, DeviceCatalog catalog)
    {
        var newer = protecting.TryGetValue(grant.Claim.Key, out var write) ? await write : null;
        var current =
            newer is not null && grant.Stored is { Finalizers.Count: 0 } && newer.Uid == grant.Stored.Uid
                ? grant with
                {
                    Stored = newer,
                }
                : grant;
        return await throttle.RunAsync(() => writer.GrantAsync(current, catalog));
    }

    private TaskCompletionSource Occupy(List<string> uids)
    {
        var done = new TaskCompletionSource(TaskCreationOptions.RunContinuationsAsynchronously);
        uids.ForEach(uid => busy[uid] = done.Task);
        return done;
    }

    private void Vacate(List<string> uids, TaskCompletionSource done)
    {
        uids.ForEach(uid => busy.TryRemove(KeyValuePair.Create(uid, done.Task)));
        done.SetResult();
    }

    private async Task<string?> GrantAllAsync(BindSet set)
    {
        var errors = await Task.WhenAll(set.Grants.Select(grant => GrantAsync(grant, set.Devices)));
        return Array.Find(errors, error => error is not null);
    }

    private async Task ReleaseAsync(Pod pod, List<PodClaim> claims, TaskCompletionSource done)
    {
        try
        {
            // The cache may not show a bind yet.
            var current = await role.Api.GetAsync(Paths.Pod(pod.Key), role.Ending);
            var isUnbound = current.IsSuccess && current.Json?["spec"]?["nodeName"] is null;
            foreach (var claim in isUnbound ? claims : [])
            {
                var isReleased = await writer.ReleaseAsync(claim, pod);
                if (isReleased)
                {
                    role.Cache.Remove(typeof(AssumedClaim), claim.Key);
                }
            }

            // Until the watch shows it, it would be read again in every cycle.
            await role.Delay(role.Options.Tick);
        }
        finally
        {
            Vacate([pod.Uid], done);
        }
    }
}
