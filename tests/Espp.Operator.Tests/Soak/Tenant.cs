using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak;

internal enum Workload
{
    Template,
    Deployment,
    StatefulSet,
}

/// <summary>A service: a component "main" that scales, and perhaps one pod beside it, "side". Its pods are labelled <c>app</c>.</summary>
internal sealed class Tenant
{
    private readonly List<(DateTimeOffset Since, int Replicas)> sizes = [];

    public Tenant(string name, int replicas, DateTimeOffset now)
    {
        Name = name;
        Resize(replicas, now);
    }

    /// <summary>With their price a core. The first is not preemptible.</summary>
    public static (string Name, double Price)[] Classes { get; } =
    [("reserved", 1.5), ("silver", 1), ("bronze", 0.5), ("gold", 2), ("platinum", 4)];

    public string Name { get; }

    public string Class { get; init; } = "silver";

    public double Price => Classes.Single(known => known.Name == Class).Price;

    public bool IsPreemptible => Class != Classes[0].Name;

    public Workload Workload { get; init; }

    public int Cpu { get; init; }

    /// <summary>0 without a side component.</summary>
    public int SideCpu { get; init; }

    public bool NeverMoves { get; init; }

    public bool DoNotEvict { get; init; }

    public bool NeedsSsd { get; init; }

    public bool HasBudget { get; init; }

    /// <summary>One main pod is enough.</summary>
    public bool PartialLevels { get; init; }

    public int Replicas => sizes[^1].Replicas;

    public int Revision { get; set; }

    public bool IsDeleted { get; set; }

    public static Tenant Draw(string name, Random random, DateTimeOffset now)
    {
        bool OneIn(int chances) => random.Next(chances) == 0;

        var serviceClass = Classes[random.Next(Classes.Length)].Name;
        var workload =
            OneIn(2) ? Workload.Template
            : OneIn(2) ? Workload.Deployment
            : Workload.StatefulSet;
        var cpu = random.Next(1, 6);
        var sideCpu = OneIn(4) ? random.Next(1, 4) : 0;
        var neverMoves = OneIn(5);
        var doNotEvict = OneIn(12);
        var needsSsd = OneIn(6);
        var hasBudget = OneIn(6);
        var partialLevels = workload == Workload.Template && OneIn(5);
        return new(name, replicas: random.Next(1, 5), now)
        {
            Class = serviceClass,
            Workload = workload,
            Cpu = cpu,
            SideCpu = sideCpu,
            NeverMoves = neverMoves,
            DoNotEvict = doNotEvict,
            NeedsSsd = needsSsd,
            HasBudget = hasBudget,
            PartialLevels = partialLevels,
        };
    }

    public static string? RevisionOf(StoredObject pod) => pod.Labels.GetValueOrDefault("revision");

    public static bool IsSide(StoredObject pod) => pod.Labels.GetValueOrDefault("role") != pod.Labels["app"];

    public void Resize(int replicas, DateTimeOffset now) => sizes.Add((now, replicas));

    /// <summary>The sizes of "main" that were asked for at any time since then, oldest first.</summary>
    public IEnumerable<int> SizesSince(DateTimeOffset time) =>
        sizes.Skip(sizes.FindLastIndex(size => size.Since <= time)).Select(size => size.Replicas);

    public JsonObject ToService()
    {
        var main =
            Workload == Workload.Template
                ? Component("main", Replicas, MainTemplate()).Set("minReplicas", PartialLevels ? 1 : null)
                : JsonPaths.With("selector.matchLabels.role", Name).Set("name", "main").Set("replicas", Replicas);
        return Service(Name, Class, SideCpu == 0 ? [main] : [main, Component("side", 1, PodTemplate(SideCpu))])
            .Set("spec.placement.migration", NeverMoves ? "Never" : "Allowed")
            .Set("spec.placement.partialLevels", PartialLevels);
    }

    public JsonObject? ToWorkload() =>
        Workload switch
        {
            Workload.Deployment => Deployment(Name, Replicas, MainTemplate()),
            Workload.StatefulSet => StatefulSet(Name, Replicas, MainTemplate()),
            _ => null,
        };

    public JsonObject MainTemplate() => PodTemplate(Cpu).Labelled("role", Name).Labelled("revision", $"{Revision}");

    public override string ToString() => Name;

    private JsonObject PodTemplate(int cpu)
    {
        var template = Template(cpu)
            .Labelled("app", Name)
            .Set("spec.nodeSelector.disk", NeedsSsd ? "ssd" : null)
            .Set("spec.terminationGracePeriodSeconds", 5);
        return DoNotEvict ? template.Annotated("espp.dev/do-not-evict", "true") : template;
    }
}
