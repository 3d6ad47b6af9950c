using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Controllers;

namespace Espp.Operator.Tests.Soak;

/// <summary>Everyone but the operator: tenants, administrators, another scheduler and failing hardware, all acting at random.</summary>
internal sealed class World(EmbeddedCluster cluster, Random random, TimeProvider time)
{
    public const string Namespace = "default";

    /// <summary>The <c>app</c> label of another scheduler's pods.</summary>
    public const string Foreign = "foreign";

    /// <summary>The <c>app</c> label of pods with a constraint that the operator must refuse.</summary>
    public const string Unsupported = "unsupported";

    private int named;

    public Dictionary<string, Tenant> Tenants { get; } = [];

    public void Begin()
    {
        foreach (var (name, price) in Tenant.Classes)
        {
            cluster.Apply(Class(name, price).Set("spec.availability", "99").Set("spec.preemptible", name != Tenant.Classes[0].Name));
        }

        cluster.Apply(Node("tainted", cpu: 8).With("spec.taints", "[{key: reserved, effect: NoSchedule}]"));
        cluster.Apply(Service("classless", "absent", replicas: 1, cpu: 1));
        cluster.Apply(
            Service(Unsupported, "platinum", 1, Template(cpu: 1).With("spec.resourceClaims", "[{name: gpu, resourceClaimName: gpu}]"))
        );
        Repeat(random.Next(4, 7), AddNode);
        Repeat(2, AddForeignPod);
        Repeat(random.Next(3, 6), AddTenant);
    }

    public void Act()
    {
        Action[] acts =
        [
            AddTenant,
            AddTenant,
            AddTenant,
            DeleteTenant,
            Resize,
            Resize,
            RollOut,
            AddNode,
            DeleteNode,
            Drain,
            BreakKubelet,
            Heal,
            AddForeignPod,
            DeletePod,
        ];
        Pick(acts)!();
    }

    /// <summary>Uncordons every node and mends its kubelet.</summary>
    public void Heal()
    {
        foreach (var node in All(ResourceKind.Node))
        {
            cluster.Api.Patch(node.Path, Yaml("{metadata: {annotations: null}, spec: {unschedulable: null}}")!);
        }
    }

    private static void Repeat(int times, Action act) => Enumerable.Repeat(act, times).ToList().ForEach(each => each());

    private void AddTenant()
    {
        var tenant = Tenant.Draw($"tenant-{++named}", random, time.GetUtcNow());
        Tenants[tenant.Name] = tenant;
        Publish(tenant);
        if (tenant.HasBudget)
        {
            cluster.Apply(Budget(tenant.Name, minAvailable: 1));
        }
    }

    private void DeleteTenant() =>
        WithTenant(tenant =>
        {
            tenant.IsDeleted = true;
            foreach (
                var kind in (ResourceKind[])
                    [ResourceKind.Deployment, ResourceKind.StatefulSet, ResourceKind.ElasticService, ResourceKind.DisruptionBudget]
            )
            {
                cluster.Api.Delete(kind.Path(Namespace, tenant.Name));
            }
        });

    private void Resize() =>
        WithTenant(tenant =>
        {
            tenant.Resize(random.Next(1, 7), time.GetUtcNow());
            Publish(tenant);
        });

    private void RollOut() =>
        WithTenant(tenant =>
        {
            tenant.Revision++;
            Publish(tenant);
        });

    private void Publish(Tenant tenant)
    {
        cluster.Apply(tenant.ToService());
        if (tenant.ToWorkload() is { } workload)
        {
            cluster.Apply(workload);
        }
    }

    private void AddNode() =>
        cluster.Apply(Node($"node-{++named}", cpu: random.Next(4, 10)).Labelled("disk", random.Next(3) == 0 ? "hdd" : "ssd"));

    private void DeleteNode() => WithAny(ResourceKind.Node, node => cluster.Api.Delete(node.Path));

    private void DeletePod() => WithAny(ResourceKind.Pod, pod => cluster.Api.Delete(pod.Path));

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
                new System.Text.Json.Nodes.JsonObject().Annotated(Kubelets.BehaviourAnnotation, Pick([Kubelets.Dead, Kubelets.Rejecting])!)
            )
        );

    private void AddForeignPod() =>
        WithAny(ResourceKind.Node, node =>
            cluster.Apply(ForeignPod($"{Foreign}-{++named}", on: node.Name, cpu: random.Next(1, 3)).Labelled("app", Foreign))
        );

    private void WithTenant(Action<Tenant> act)
    {
        if (Pick([.. Tenants.Values.Where(tenant => !tenant.IsDeleted)]) is { } tenant)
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
