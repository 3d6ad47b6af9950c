using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>Everyone but the operator: tenants, administrators, another scheduler and failing hardware, all acting at random.</summary>
internal sealed class World(EmbeddedCluster cluster, Random random, TimeProvider time)
{
    public const string Namespace = "default";

    /// <summary>The <c>app</c> label of another scheduler's pods.</summary>
    public const string Foreign = "foreign";

    /// <summary>The <c>app</c> label of pods with a constraint that the operator must refuse.</summary>
    public const string Unsupported = "unsupported";

    private static readonly ResourceKind[] TenantKinds =
    [
        ResourceKind.Deployment,
        ResourceKind.StatefulSet,
        ResourceKind.Job,
        ResourceKind.ElasticService,
        ResourceKind.DisruptionBudget,
    ];

    private readonly RandomTenants newcomers = new(random);
    private readonly bool hasQueues = random.Next(5) < 2;
    private int named;

    public Dictionary<string, Tenant> Tenants { get; } = [];

    public void Begin()
    {
        foreach (var (name, price) in Tenant.Classes)
        {
            cluster.Apply(Class(name, price).Set("spec.availability", "99").Set("spec.preemptible", name != Tenant.Classes[0].Name));
        }

        foreach (var queue in hasQueues ? QueueTerms.All : [])
        {
            cluster.Apply(queue.ToManifest());
        }

        cluster.Apply(TenantManifests.PoliteClass);
        cluster.Apply(Node("tainted", cpu: 8).With("spec.taints", "[{key: reserved, effect: NoSchedule}]"));
        cluster.Apply(Service("classless", "absent", replicas: 1, cpu: 1));
        cluster.Apply(
            Service(Unsupported, "platinum", 1, Template(cpu: 1).With("spec.resourceClaims", "[{name: gpu, resourceClaimName: gpu}]"))
        );
        Repeat(random.Next(4, 7), AddNode);
        Repeat(2, AddForeignPod);
        Add(newcomers.DrawFragileJob(NextTenantName(), time.GetUtcNow()));
        AddTenant(Workload.Job);
        AddTenant(Workload.Deployment);
        Repeat(random.Next(1, 4), AddTenant);
    }

    public void Act()
    {
        Action[] acts =
        [
            AddTenant,
            AddTenant,
            AddTenant,
            AddTenant,
            AddRival,
            AddRival,
            DeleteTenant,
            Resize,
            Resize,
            Autoscale,
            Autoscale,
            RollOut,
            RollOut,
            AddNode,
            DeleteNode,
            Drain,
            BreakKubelet,
            Heal,
            AddForeignPod,
            AddUrgentPod,
            AddUrgentPod,
            DeletePod,
            FailPod,
            TightenQuota,
        ];
        Pick(acts)!();
    }

    /// <summary>Uncordons every node, mends its kubelet, and lifts the quota.</summary>
    public void Heal()
    {
        foreach (var node in All(ResourceKind.Node))
        {
            cluster.Api.Patch(node.Path, Yaml("{metadata: {annotations: null}, spec: {unschedulable: null}}")!);
        }

        if (random.Next(2) == 0)
        {
            cluster.Api.Delete(ResourceKind.ResourceQuota.Path(Namespace));
        }
        else
        {
            cluster.Apply(Quota("pods", 1000));
        }
    }

    private static void Repeat(int times, Action act) => Enumerable.Repeat(act, times).ToList().ForEach(each => each());

    private static JsonObject Quota(string resource, decimal limit) =>
        Manifest(ResourceKind.ResourceQuota, "team").Set("spec.hard", new JsonObject { [resource] = $"{limit}" });

    private void AddTenant() => AddTenant(workload: null);

    private void AddTenant(Workload? workload) => Add(newcomers.Draw(NextTenantName(), time.GetUtcNow(), workload));

    private void AddRival() => Add(newcomers.DrawRival(NextTenantName(), time.GetUtcNow()));

    private string NextTenantName() => $"tenant-{++named}";

    private void Add(Tenant tenant)
    {
        tenant.Queue = hasQueues ? Pick([QueueTerms.Red, QueueTerms.Blue, QueueTerms.Common]) : null;
        Tenants[tenant.Name] = tenant;
        Publish(tenant);
        if (tenant.ToBudget() is { } budget)
        {
            cluster.Apply(budget);
        }
    }

    private void DeleteTenant() =>
        WithTenant(_ => true, tenant =>
        {
            tenant.IsDeleted = true;
            Array.ForEach(TenantKinds, kind => cluster.Api.Delete(kind.Path(Namespace, tenant.Name)));
            if (tenant.Workload == Workload.RunOnce)
            {
                cluster.Api.Delete($"{ResourceKind.Pod.Path(Namespace)}?labelSelector=role={tenant}");
            }
        });

    private void Resize() =>
        WithTenant(tenant => !tenant.RunsToCompletion, tenant =>
        {
            tenant.Resize(random.Next(1, 7), time.GetUtcNow());
            Publish(tenant);
        });

    /// <summary>An autoscaler changes the owner's count, and knows nothing of the service.</summary>
    private void Autoscale() =>
        WithTenant(tenant => tenant.Workload is Workload.Deployment or Workload.StatefulSet, tenant =>
        {
            var kind = tenant.Workload == Workload.Deployment ? ResourceKind.Deployment : ResourceKind.StatefulSet;
            tenant.ScaleOwner(random.Next(1, 7), time.GetUtcNow());
            cluster.Api.Patch($"{kind.Path(Namespace, tenant.Name)}/scale", JsonPaths.With("spec.replicas", tenant.Kept));
        });

    private void RollOut() =>
        WithTenant(tenant => !tenant.RunsToCompletion, tenant =>
        {
            tenant.Revision++;
            Publish(tenant);
        });

    private void Publish(Tenant tenant)
    {
        cluster.Apply(tenant.ToService());
        foreach (var manifest in tenant.ToWorkload())
        {
            ApplyWithinQuota(manifest);
        }
    }

    private void ApplyWithinQuota(JsonObject manifest)
    {
        try
        {
            cluster.Apply(manifest);
        }
        catch (ApiException refusal) when (refusal.Message.Contains("exceeded quota", StringComparison.Ordinal))
        {
            // Whoever creates a pod directly does not try again.
        }
    }

    private void AddNode() =>
        cluster.Apply(Node($"node-{++named}", cpu: random.Next(4, 10)).Labelled("disk", random.Next(3) == 0 ? "hdd" : "ssd"));

    private void DeleteNode() => WithAny(ResourceKind.Node, node => cluster.Api.Delete(node.Path));

    private void DeletePod() => WithAny(ResourceKind.Pod, pod => cluster.Api.Delete(pod.Path));

    /// <summary>The pod lingers, as after a kubelet's eviction, unless its controller removes it.</summary>
    private void FailPod()
    {
        if (Pick(Array.FindAll(All(ResourceKind.Pod), pod => pod is { IsBound: true, IsActive: true })) is { } failing)
        {
            cluster.Api.Patch($"{failing.Path}/status", Yaml("status: {phase: Failed, reason: Evicted, conditions: null}")!);
        }
    }

    private void TightenQuota()
    {
        var used = cluster.Read(store => Quotas.UsedIn(Namespace, store));
        var (key, resource, headroom) = random.Next(2) == 0 ? ("pods", "pods", 6) : ("requests.cpu", "cpu", 18);
        cluster.Apply(Quota(key, used[resource] + random.Next(headroom)));
    }

    private void Drain() => WithAny(ResourceKind.Node, node =>
        {
            cluster.Api.Patch(node.Path, JsonPaths.With("spec.unschedulable", true));
            foreach (var pod in cluster.Read(store => store.PodsOn(node.Name)))
            {
                cluster.Api.Send(new("POST", $"{pod.Path}/eviction", JsonPaths.With("metadata.name", pod.Name).ToUtf8()));
            }
        });

    private void BreakKubelet() =>
        WithAny(ResourceKind.Node, node =>
            cluster.Api.Patch(
                node.Path,
                new JsonObject().Annotated(Kubelets.BehaviourAnnotation, Pick([Kubelets.Dead, Kubelets.Rejecting])!)
            )
        );

    private void AddForeignPod() =>
        WithAny(ResourceKind.Node, node =>
            ApplyWithinQuota(ForeignPod($"{Foreign}-{++named}", on: node.Name, cpu: random.Next(1, 3)).Labelled("app", Foreign))
        );

    /// <summary>Like a critical DaemonSet's, it must run on one node, and its scheduler preempts for it.</summary>
    private void AddUrgentPod() =>
        WithAny(ResourceKind.Node, node =>
        {
            var template = Template(cpu: random.Next(2, 5))
                .Labelled("app", Foreign)
                .Set("spec.schedulerName", PreemptingScheduler.Name)
                .Set("spec.priorityClassName", "system-node-critical")
                .Set("spec.nodeSelector", new JsonObject { ["kubernetes.io/hostname"] = node.Name });
            ApplyWithinQuota(Pod($"urgent-{++named}", template));
        });

    private void WithTenant(Func<Tenant, bool> suits, Action<Tenant> act)
    {
        if (Pick([.. Tenants.Values.Where(tenant => !tenant.IsDeleted && suits(tenant))]) is { } tenant)
        {
            act(tenant);
        }
    }

    private void WithAny(ResourceKind kind, Action<StoredObject> act)
    {
        if (Pick(All(kind)) is { } chosen)
        {
            act(chosen);
        }
    }

    private StoredObject[] All(ResourceKind kind) => cluster.Read(store => store.All(kind).ToArray());

    private T? Pick<T>(T[] choices) => choices.Length == 0 ? default : choices[random.Next(choices.Length)];
}
