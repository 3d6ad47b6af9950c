using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Value;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay.State;

/// <summary>A tenant during a replay: its pods, which it keeps in the index as its controllers would, and its account.</summary>
internal sealed class SimulatedService(Tenant tenant, ClusterIndex index, DateTimeOffset start)
{
    public const string Namespace = "default";

    private const string RoleLabel = "role";

    private readonly List<Pod>[] pods = [.. tenant.Components.Select(_ => new List<Pod>())];
    private readonly ObjectKey key = new(Namespace, tenant.Name);
    private Ledger ledger = SlaLedger.Open(tenant.Class.Spec, start) with { State = LedgerState.Excused };
    private ElasticServiceSpec spec = new();
    private int podsMade;

    /// <summary>Until then, pods that were bound wait for victims to leave their nodes.</summary>
    private DateTimeOffset growingUntil;

    /// <summary>Until then, pods that were evicted or moved are starting again, so the set serves nothing.</summary>
    private DateTimeOffset restartingUntil;

    private bool wasEvicted;

    public Tenant Tenant => tenant;

    /// <summary>When its state next changes of itself.</summary>
    public DateTimeOffset? ChangesAt { get; private set; }

    public Ledger LedgerAt(DateTimeOffset now) => SlaLedger.Advance(ledger, tenant.Class.Spec, now);

    /// <summary>A scale-down takes the waiting pods first, and then the newest.</summary>
    public void Demand(ImmutableArray<int> counts, DateTimeOffset now)
    {
        var components = new List<ComponentSpec>();
        foreach (var (template, count, own) in tenant.Components.Zip(counts, pods))
        {
            var labels = new Labels([new(RoleLabel, $"{tenant.Name}/{template.Name}")]);
            components.Add(
                new()
                {
                    Name = template.Name,
                    Replicas = count,
                    Selector = new() { MatchLabels = labels },
                }
            );
            foreach (var surplus in own.OrderBy(pod => pod.NodeName is null).Skip(count).ToList())
            {
                own.Remove(surplus);
                index.Remove(typeof(Pod), surplus.Key);
            }

            while (own.Count < count)
            {
                var name = $"{tenant.Name}-{podsMade++}";
                own.Add(
                    new()
                    {
                        Key = new(Namespace, name),
                        Uid = name,
                        Labels = labels,
                        Controller = new("ReplicaSet", tenant.Name, tenant.Name),
                        SchedulerName = Names.Scheduler,
                        Requests = template.Requests,
                        CreatedAt = now,
                    }
                );
                index.Put(own[^1]);
            }
        }

        spec = new()
        {
            ServiceClassName = tenant.Class.Name,
            Components = components,
            Placement = new() { AntiCollocation = new() { MaxPerDomain = tenant.MaxPerNode } },
        };
        Settle(now);
    }

    /// <param name="nodes">By pod UID: where it is to be, or null if it is evicted.</param>
    /// <param name="roomFreeAt">When the victims on those nodes have gone.</param>
    /// <returns>How many pods were evicted, and how many moved.</returns>
    public (int Evicted, int Moved) Relocate(
        IReadOnlyDictionary<string, string?> nodes,
        DateTimeOffset now,
        DateTimeOffset roomFreeAt,
        TimeSpan restart
    )
    {
        var (evicted, moved, bound) = (0, 0, 0);
        foreach (var own in pods)
        {
            foreach (var (at, pod) in own.Index().Where(entry => nodes.ContainsKey(entry.Item.Uid)).ToList())
            {
                var node = nodes[pod.Uid];
                evicted += node is null ? 1 : 0;
                bound += node is not null && pod.NodeName is null ? 1 : 0;
                moved += node is not null && pod.NodeName is not null ? 1 : 0;
                index.Put(own[at] = node is null ? pod.Recreated(now) : pod.RunningOn(node, now));
            }
        }

        growingUntil = bound > 0 && roomFreeAt > growingUntil ? roomFreeAt : growingUntil;
        restartingUntil = moved > 0 || (bound > 0 && wasEvicted) ? roomFreeAt + restart : restartingUntil;
        wasEvicted = evicted > 0 || (wasEvicted && bound == 0);
        Settle(now);
        return (evicted, moved);
    }

    /// <summary>Books the time that has passed, and tells the index the state that holds from now.</summary>
    public void Settle(DateTimeOffset now)
    {
        var all = pods.SelectMany(own => own).ToList();
        var serving =
            now < restartingUntil
                ? []
                : all.FindAll(pod =>
                    pod.NodeName is not null && !(now < growingUntil && pod.BoundAt >= growingUntil - SimulatedCluster.GracePeriod)
                );
        ledger = LedgerAt(now) with
        {
            State =
                all.Count == 0 ? LedgerState.Excused
                : serving.Count == all.Count ? LedgerState.Up
                : LedgerState.Down,
            HourlyRate = serving.Sum(pod => Valuation.Price(tenant.Class, pod)),
        };
        ChangesAt = new[] { growingUntil, restartingUntil }.Where(time => time > now).Min(time => (DateTimeOffset?)time);
        if (all.Count == 0)
        {
            index.Remove(typeof(ElasticService), key);
            return;
        }

        var components = tenant.Components.Zip(pods, (template, own) =>
            new ComponentStatus { Name = template.Name, Admitted = own.Count(pod => pod.NodeName is not null) }
        );
        index.Put(
            new ElasticService
            {
                Key = key,
                Uid = tenant.Name,
                Spec = spec,
                Status = new() { Components = [.. components], Ledger = ledger },
            }
        );
    }
}
