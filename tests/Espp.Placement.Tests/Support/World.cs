using System.Collections.Immutable;
using System.Text.Json;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Disruptions;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;
using Espp.Placement.Previews;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;

namespace Espp.Placement.Tests.Support;

/// <summary>A cluster in memory, with the scheduler's commands carried out by hand. It fails the test if any step overbooks a node or breaks a set's rules.</summary>
internal sealed class World
{
    public static readonly DateTimeOffset Start = new(2026, 4, 1, 0, 0, 0, TimeSpan.Zero);

    private static readonly Dictionary<ObjectKey, Resources> NoUsage = [];

    private readonly ClusterIndex index;
    private ImmutableDictionary<SetKey, Obstacle> blocked = [];
    private int serial;

    public World(PlacementPolicy? policy = null, int workLimit = 100)
    {
        Policy = (policy ?? new()) with { WorkLimit = workLimit, Threads = 1, MinRunTime = TimeSpan.Zero };
        index = new(aliases: Policy.SchedulerNames);
        Scheduler = new(Policy, () => $"plan-{++serial:D4}");
        Put(Make.Class("silver", 1), Make.Class("gold", 2), Make.Class("platinum", 4));
    }

    public PlacementPolicy Policy { get; }

    public Scheduler Scheduler { get; private set; }

    public DateTimeOffset Now { get; set; } = Start;

    public ClusterSnapshot Cluster => index.Snapshot(Now);

    public SchedulingContext Context => Scheduler.Context(Cluster, Now);

    /// <summary>What was done, in order: "bind shop a", "evict batch b".</summary>
    public List<string> History { get; } = [];

    /// <summary>How each evicted pod was stopped, in order.</summary>
    public List<StopMethod> StopMethods { get; } = [];

    /// <summary>Binds to this node are refused.</summary>
    public string? BrokenNode { get; set; }

    public Action? AfterEachStep { get; set; }

    public IEnumerable<string> Evictions => History.Where(entry => entry.StartsWith("evict", StringComparison.Ordinal));

    public PodSet Set(string name) =>
        Cluster.Sets.GetValueOrDefault(SetKey.Service(Make.Key(name))) ?? Cluster.Sets.Values.Single(set => set.Key.Object.Name == name);

    public string NodesOf(string name) => string.Join(' ', Set(name).Bound.Select(pod => pod.NodeName).Order());

    public Wait? WaitOf(string name) =>
        new WaitReasons(Context, blocked, new Dictionary<SetKey, string>()).For(Set(name));

    public World Put(params IEnumerable<ClusterObject> objects)
    {
        foreach (var item in objects)
        {
            var known = item is ElasticService ? Cluster.Find<ElasticService>(item.Key) : null;
            index.Put(
                item is ElasticService { Status: null } service && known is not null
                    ? service with
                    {
                        Status = known.Status,
                        Generation = known.Generation + 1,
                    }
                    : item
            );
        }

        return this;
    }

    public void Remove(ClusterObject item) => index.Remove(item.GetType(), item.Key);

    /// <summary>Adds a service that runs on these nodes already.</summary>
    public World Running(ElasticService service, params string[] nodes)
    {
        Put(service);
        KeepPods();
        Put(
            Set(service.Name)
                .Pending.Zip(nodes, (pod, node) => pod with { NodeName = node, Phase = PodPhase.Running, Ready = true })
                .ToList()
        );
        return this;
    }

    /// <summary>Forgets all that is not in the cluster, as a new leader does.</summary>
    public void Restart()
    {
        Scheduler = new(Policy, () => $"plan-{++serial:D4}");
        Scheduler.Resume(Cluster, Now);
    }

    /// <summary>One cycle, without the optimizer. Evicted pods are left terminating.</summary>
    /// <param name="mostBinds">Binds beyond this many are lost, as in a crash.</param>
    public bool Step(int mostBinds = int.MaxValue)
    {
        var before = Cluster;
        var (commands, changed) = Scheduler.Advance(Cluster, Now);
        Store(changed);
        Store(Scheduler.Plan(Cluster, Now, CancellationToken.None));
        KeepPods();
        PreviewClaims.Generate(index, Now);
        Put(commands.OfType<BindSet>().SelectMany(set => set.Grants).Select(grant => grant.Outcome()));
        foreach (var binding in commands.OfType<BindSet>().SelectMany(set => set.Bindings).Take(mostBinds))
        {
            if (binding.Node == BrokenNode)
            {
                Scheduler.ActionsFailed(new Dictionary<string, string> { [binding.Tag] = "refused" });
                continue;
            }

            History.Add($"bind {Cluster.SetOf(binding.Pod.Key)!.Key.Object.Name} {binding.Node}");
            Put(
                binding.Pod with
                {
                    NodeName = binding.Node,
                    Phase = PodPhase.Running,
                    Ready = true,
                    BoundAt = Now,
                    Annotations = new(binding.Pod.Annotations.Concat(binding.Annotations)),
                }
            );
        }

        foreach (var eviction in commands.OfType<EvictAll>().SelectMany(all => all.Evictions))
        {
            var pod = eviction.Pod;
            StopMethods.Add(eviction.Method);
            History.Add($"evict {Cluster.SetOf(pod.Key)!.Key.Object.Name} {pod.NodeName}");
            Put(pod with { DeletedAt = Now + pod.GracePeriod });
        }

        AssertValid();
        AfterEachStep?.Invoke();
        return !ReferenceEquals(before, Cluster);
    }

    public Optimization Optimize()
    {
        var context = Context;
        var optimization = Optimizer.Run(context, () => context, CancellationToken.None);
        blocked = optimization.Blocked;
        Store(Scheduler.Adopt(optimization, Cluster, Now));
        return optimization;
    }

    /// <summary>Runs until nothing more happens.</summary>
    public World Settle()
    {
        for (var round = 0; ; round++)
        {
            var hasChanged = Step();
            hasChanged |= EndTerminatingPods();
            hasChanged |= Report();
            if (!hasChanged && Context.Plans.IsEmpty && Optimizer.HasWork(Context))
            {
                hasChanged = Optimize().Plans.Count > 0;
            }

            if (!hasChanged)
            {
                return this;
            }

            Assert.True(round < 500, $"it never settles: {string.Join(", ", History.TakeLast(10))}");
        }
    }

    /// <summary>Settles, lets the time pass, and settles again.</summary>
    public World After(TimeSpan time)
    {
        Settle();
        Now += time;
        return Settle();
    }

    /// <summary>Runs cycles and the optimizer while no terminating pod ends.</summary>
    public World RunWithSlowVictims()
    {
        for (var round = 0; round < 3; round++)
        {
            while (Step()) { }

            Optimize();
        }

        while (Step()) { }

        return this;
    }

    public bool EndTerminatingPods()
    {
        var ending = Cluster.All<Pod>().Where(pod => pod.IsTerminating).ToList();
        ending.ForEach(Remove);
        Put(PreviewClaims.Released(Cluster.All<ResourceClaim>(), ending));
        return ending.Count > 0;
    }

    private bool Report()
    {
        var changed = Cluster
            .Sets.Values.Where(set => set.Service is not null)
            .Select(set =>
                (set.Service, Status: ServiceReport.Status(set, WaitOf(set.Key.Object.Name), Context, Scaling.Decide(set, NoUsage, Now)))
            )
            .Where(report => ServiceReport.IsWorthWriting(report.Service!.Status, report.Status, TimeSpan.MaxValue))
            .ToList();
        Put(changed.Select(report => report.Service! with { Status = report.Status }));
        return changed.Count > 0;
    }

    private void Store(IEnumerable<RunningPlan> plans)
    {
        foreach (var plan in plans)
        {
            var stored = Cluster.Find<PlacementPlan>(ObjectKey.ClusterScoped(plan.Name))
                ?? new()
                {
                    Key = ObjectKey.ClusterScoped(plan.Name),
                    CreatedAt = Now,
                    Spec = plan.Spec,
                };
            Put(stored with { Status = plan.Status(Now) });
            if (!plan.IsStored)
            {
                Scheduler.PlanStored(plan.Name, null);
            }
        }
    }

    private void KeepPods()
    {
        foreach (var (_, pods) in Scheduler.OwnedPodChanges(Context).ToList())
        {
            pods.Delete.ToList().ForEach(Remove);
            Put(
                pods.Create.Select(manifest =>
                    (Pod)KubernetesKinds.Pod.Read(JsonSerializer.SerializeToElement(manifest)) with
                    {
                        Uid = $"uid-{++serial}",
                        CreatedAt = Now,
                        BoundAt = Now,
                    }
                )
            );
        }
    }

    private void AssertValid()
    {
        var exclusive = Cluster
            .All<ResourceClaim>()
            .SelectMany(claim => claim.Allocation?.Devices ?? [])
            .Where(device => device.Consumed is null);
        Assert.Distinct(exclusive.Select(device => device.Id));
        Assert.All(Cluster.Nodes.Values, load =>
            Assert.True(
                load.Pods.Sum(pod => pod.Requests[Resources.Cpu]) <= load.Node.Allocatable[Resources.Cpu],
                $"{load.Node.Name} is overbooked"
            )
        );
        Assert.All(
            Cluster.Sets.Values.Where(set => set.Rules.MaxPerDomain == 1),
            set =>
                Assert.All(
                    set.Bound,
                    pod =>
                        Assert.DoesNotContain(
                            pod.NodeName,
                            set.RulesFor([pod], set.Bound.Where(other => other != pod).Select(PodPlacement.Current)).PeerNodes
                        )
                )
        );
    }
}
