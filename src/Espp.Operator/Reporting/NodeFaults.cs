using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Placement.Objects;

namespace Espp.Operator.Reporting;

/// <summary>Logs, once, each node annotation of ours that is ignored because it cannot be read.</summary>
internal sealed class NodeFaults(RoleContext role, OperatorState state)
{
    private HashSet<(string Node, string Fault)> told = [];

    public Task PollAsync()
    {
        var faults = state
            .View?.Context.Cluster.All<Node>()
            .Where(node => node.Fault is not null)
            .Select(node => (node.Name, node.Fault!))
            .ToHashSet()
            ?? [];
        foreach (var (node, fault) in faults.Except(told))
        {
            role.Log.AnnotationIgnored(node, fault);
        }

        told = faults;
        return role.Delay(role.Options.PollInterval);
    }
}
