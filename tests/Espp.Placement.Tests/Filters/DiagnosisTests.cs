using Espp.Placement.Filters;
using Espp.Placement.Filters.Explaining;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Filters;

public sealed class DiagnosisTests
{
    private static readonly SetRules Distinct = new(Node.HostnameLabel, 1, null);

    private static readonly Node[] Nodes =
    [
        ANode("a", labels: $"{Zone}: east"),
        ANode("b", labels: $"{Zone}: east"),
        ANode("c", labels: $"{Zone}: west"),
        ANode("d", cpu: 2, labels: $"{Zone}: west"),
        ANode("e", cpu: 2, labels: $"{Zone}: west"),
        ANode("gpu", labels: "pool: gpu", spec: "taints: [{key: gpu, effect: NoSchedule}]"),
    ];

    [Theory]
    [InlineData(3, 7, "", null)]
    [InlineData(5, 7, "", "component web needs 5 distinct nodes with 7 cpu free; 3 have it")]
    [InlineData(1, 9, "", "component web needs a node with 9 cpu free; none has it")]
    [InlineData(7, 1, "", "component web needs 7 distinct nodes; there is room for 6")]
    [InlineData(
        2,
        1,
        "nodeSelector: {pool: gpu}",
        "component web needs 2 distinct nodes matching its node selector and affinity; 1 has it"
    )]
    [InlineData(1, 1, "nodeSelector: {pool: gpu}", "component web needs a node with no taint that it does not tolerate; none has it")]
    [InlineData(1, 1, "schedulingGates: [{name: quota}]", "component web waits: scheduling gate quota has not been removed")]
    public void One_component_is_explained_by_what_it_lacks(int count, double cpu, string spec, string? expected) =>
        Assert.Equal(expected, Explain(Distinct, Replicas("web", count, cpu, spec))?.Message);

    [Fact]
    public void Set_rules_on_other_keys_are_named()
    {
        Assert.Equal(
            $"component web needs room for 5 pods, at most 2 per {Zone}, on nodes; there is room for 4",
            Explain(new(Zone, 2, null), Replicas("web", 5))?.Message
        );
        Assert.Equal(
            $"component web needs 3 distinct nodes with 7 cpu free in one {Zone}; 2 have it",
            Explain(Distinct with { CollocateBy = Zone }, Replicas("web", 3, 7))?.Message
        );
    }

    [Fact]
    public void Components_that_each_fit_alone_may_compete()
    {
        Assert.Null(Explain(Distinct, [.. Replicas("web", 2), .. Replicas("db", 3, 7)]));
        Assert.Equal(
            "components web and db together need 4 distinct nodes with room; there is room for 3",
            Explain(Distinct, [.. Replicas("web", 2, 6), .. Replicas("db", 2, 7)])?.Message
        );
        Assert.Equal(
            Constraint.InsufficientResources,
            Explain(SetRules.None, [.. Replicas("web", 2, 6), .. Replicas("db", 2, 7)])?.Constraint
        );
    }

    [Fact]
    public void Rules_among_the_members_count()
    {
        Assert.Null(Explain(Distinct, [.. Replicas("web", 2, spec: Near("db", Zone)), .. Replicas("db", 1, 7)]));
        Assert.Equal(Constraint.PodAntiAffinity, Explain(Distinct, Replicas("web", 3, spec: Avoiding("web", Zone)))?.Constraint);
        Assert.Equal(
            (Constraint.PodAffinity, false),
            Explain(Distinct, Replicas("web", 1, spec: Near("db", Zone))) is { } why ? (why.Constraint, why.LacksRoom) : default
        );
    }

    [Fact]
    public void An_unrelated_node_does_not_change_the_meaning()
    {
        var members = Replicas("web", 5, 7).Select(pod => (pod, "web")).ToList();
        Assert.Equal(Meaning(Nodes), Meaning([.. Nodes, ANode("small", cpu: 1), ANode("cordoned", spec: "unschedulable: true")]));

        string Meaning(Node[] nodes) => Diagnosis.Explain(LayoutOf(nodes), members, Distinct, [])!.Message.Split(';')[0];
    }

    private static FilterFailure? Explain(SetRules rules, Pod[] pods) =>
        Diagnosis.Explain(LayoutOf(Nodes), [.. pods.Select(pod => (pod, pod.Labels["app"]!))], rules, []);
}
