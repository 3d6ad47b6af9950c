using Espp.Placement.Objects;

namespace Espp.Placement.Sets;

/// <summary>Foretells the node selector that KubeVirt gives the target of a live migration.</summary>
internal static class Launchers
{
    private const string Vendor = "cpu-vendor.node.kubevirt.io/";
    private const string HostModel = "host-model-cpu.node.kubevirt.io/";
    private const string HostModelFeature = "host-model-required-features.node.kubevirt.io/";
    private const string AcceptedModel = "cpu-model-migration.node.kubevirt.io/";
    private const string Feature = "cpu-feature.node.kubevirt.io/";

    /// <summary>A bound launcher with the constraints of its successor. Those decide where it can move, and it can always stay.</summary>
    public static Pod WithTargetSelector(Pod launcher, VirtualMachineInstance instance, Node source)
    {
        // The last migration's addedNodeSelector stays on the launcher, but the next launcher is made from the instance.
        var rules = launcher.Constraints.Nodes;
        var selector = rules.Selector.With(Node.HostnameLabel, instance.NodeSelector[Node.HostnameLabel]);
        if (!Has(selector, Vendor))
        {
            selector = WithLabelsOf(source, selector, Vendor, Vendor);
        }

        // A VM that has migrated before keeps the model of its first node, which its launcher names already.
        if (instance.UsesHostModel && !Has(selector, AcceptedModel))
        {
            selector = WithLabelsOf(source, selector, HostModel, AcceptedModel);
            selector = WithLabelsOf(source, selector, HostModelFeature, Feature);
        }

        return launcher with
        {
            Constraints = launcher.Constraints with { Nodes = rules with { Selector = selector } },
        };
    }

    private static bool Has(Labels labels, string prefix) => labels.Keys.Any(key => key.StartsWith(prefix, StringComparison.Ordinal));

    private static Labels WithLabelsOf(Node source, Labels selector, string prefix, string newPrefix) =>
        source
            .Labels.Where(label => label.Key.StartsWith(prefix, StringComparison.Ordinal))
            .Aggregate(selector, (all, label) => all.With(newPrefix + label.Key[prefix.Length..], label.Value));
}
