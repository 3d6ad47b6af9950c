using System.Text.Json;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Objects;

namespace Espp.Placement.Tests.Support;

/// <summary>The objects of a story, sized in whole cores.</summary>
internal static class Make
{
    public static ObjectKey Key(string name) => new("default", name);

    public static Node Node(string name, int cpu) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(name),
            Labels = new([new(Placement.Objects.Node.HostnameLabel, name)]),
            Allocatable = new([new(Resources.Cpu, cpu * 1000L), new(Resources.Pods, 110)]),
        };

    public static ServiceClass Class(string name, double pricePerCore) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(name),
            Spec = new() { HourlyPrice = new Dictionary<string, double> { [Resources.Cpu] = pricePerCore } },
        };

    public static ElasticService Service(string name, string className, int replicas, int cpu, string image = "v1") =>
        Of(
            name,
            className,
            new()
            {
                Name = "main",
                Replicas = replicas,
                Template = JsonSerializer.SerializeToElement(
                    new
                    {
                        spec = new
                        {
                            containers = new[]
                            {
                                new
                                {
                                    name = "main",
                                    image,
                                    resources = new { requests = new { cpu } },
                                },
                            },
                        },
                    }
                ),
            }
        );

    /// <summary>A service over the pods that <see cref="DeploymentPod"/> makes.</summary>
    public static ElasticService SelectorService(string name, string className, int replicas) =>
        Of(
            name,
            className,
            new()
            {
                Name = "main",
                Replicas = replicas,
                Selector = new() { MatchLabels = new([new("app", name)]) },
            }
        );

    public static Pod DeploymentPod(string app, int ordinal, int cpu, string? node = null, string revision = "1") =>
        new()
        {
            Key = Key($"{app}-{revision}-{ordinal}"),
            Uid = $"{app}-{revision}-{ordinal}",
            Labels = new([new("app", app), new("pod-template-hash", revision)]),
            Controller = new("ReplicaSet", $"{app}-{revision}", $"{app}-{revision}"),
            SchedulerName = Names.Scheduler,
            Requests = new([new(Resources.Cpu, cpu * 1000L), new(Resources.Pods, 1)]),
            NodeName = node,
            Phase = node is null ? PodPhase.Pending : PodPhase.Running,
            Ready = node is not null,
            CreatedAt = World.Start,
        };

    /// <summary>The owner of the pods that <see cref="DeploymentPod"/> makes.</summary>
    public static Deployment Deployment(string app, int replicas) =>
        new()
        {
            Key = Key(app),
            Replicas = replicas,
            TemplateLabels = new([new("app", app)]),
            CreatedAt = World.Start,
        };

    /// <summary>The owner of the pods that <see cref="JobPod"/> makes, with all of them active.</summary>
    public static Job Job(string name, int parallelism, string? app = null) =>
        new()
        {
            Key = Key(name),
            Replicas = parallelism,
            Active = parallelism,
            TemplateLabels = new([new("app", app ?? name)]),
            CreatedAt = World.Start,
        };

    public static Pod JobPod(string job, int ordinal, int cpu, string? node = null, string? app = null) =>
        DeploymentPod(job, ordinal, cpu, node) with
        {
            Labels = new([new("app", app ?? job)]),
            Controller = new("Job", job, job),
            RunsOnce = true,
            BoundAt = World.Start,
        };

    public static DisruptionBudget Budget(string name, int allowed, params string[] services) =>
        new()
        {
            Key = Key(name),
            DisruptionsAllowed = allowed,
            Selector = new()
            {
                MatchExpressions =
                [
                    new()
                    {
                        Key = Names.ServiceLabel,
                        Operator = "In",
                        Values = services,
                    },
                ],
            },
        };

    /// <summary>Its pods may share nodes.</summary>
    public static ElasticService Packed(this ElasticService service) =>
        service.With(new PlacementSpec { AntiCollocation = new() { MaxPerDomain = 0 } });

    public static ElasticService WithTemplate(this ElasticService service, string yaml) =>
        service.With(component => component with { Template = Manifest.Json(yaml) });

    public static ServiceClass With(this ServiceClass serviceClass, Func<ServiceClassSpec, ServiceClassSpec> change) =>
        serviceClass with
        {
            Spec = change(serviceClass.Spec),
        };

    public static ElasticService With(this ElasticService service, PlacementSpec placement) =>
        service with
        {
            Spec = service.Spec with { Placement = placement },
        };

    public static ElasticService With(this ElasticService service, Func<ComponentSpec, ComponentSpec> change) =>
        service with
        {
            Spec = service.Spec with { Components = [.. service.Spec.Components.Select(change)] },
        };

    private static ElasticService Of(string name, string className, ComponentSpec component) =>
        new()
        {
            Key = Key(name),
            Uid = name,
            Generation = 1,
            Spec = new() { ServiceClassName = className, Components = [component] },
        };
}
