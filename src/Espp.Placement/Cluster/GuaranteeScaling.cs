using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>Cuts guarantees that add up to more than their parent's, or than the cluster has.</summary>
/// <param name="nodes">By name, with no cycle of parents. They are replaced as they are cut.</param>
internal sealed class GuaranteeScaling(Dictionary<string, QueueNode> nodes)
{
    private readonly ILookup<string?, string> children = nodes.Values.ToLookup(node => node.Parent, node => node.Name);

    public void FitInto(Resources capacity)
    {
        foreach (var resource in nodes.Values.SelectMany(node => node.Guarantee.Keys).Distinct().ToList())
        {
            Divide(resource, parent: null, capacity[resource]);
        }
    }

    /// <summary>The nearest descendants whose guarantee names the resource.</summary>
    private IEnumerable<QueueNode> Claimants(string? parent, string resource) =>
        children[parent].SelectMany(child => nodes[child].Guarantee.ContainsKey(resource) ? [nodes[child]] : Claimants(child, resource));

    /// <summary>Each gets its weight's share, and what one does not ask for goes to the others.</summary>
    private void Divide(string resource, string? parent, long available)
    {
        var claimants = Claimants(parent, resource).OrderBy(node => node.Guarantee[resource] / node.Spec.Weight).ToList();
        var asked = claimants.Sum(node => (double)node.Guarantee[resource]);
        if (parent is not null && asked > nodes[parent].Spec.Guarantee![resource])
        {
            var fault = $"spec.guarantee.{resource}: the children of {parent} are guaranteed more than it is";
            claimants
                .Select(node => node.Name)
                .Append(parent)
                .ToList()
                .ForEach(name => nodes[name] = nodes[name] with { Fault = nodes[name].Fault ?? fault });
        }

        var (left, weights) = (available, claimants.Sum(node => node.Spec.Weight));
        foreach (var node in claimants)
        {
            var share = (long)Math.Clamp(Math.Round(left * node.Spec.Weight / weights), 0, left);
            var granted = asked <= available ? node.Guarantee[resource] : Math.Min(node.Guarantee[resource], share);
            (left, weights) = (left - granted, Math.Max(weights - node.Spec.Weight, double.Epsilon));
            if (granted < node.Guarantee[resource])
            {
                Cut(node.Name, resource, granted, parent is null ? "the ready nodes have" : $"queue {parent} has");
            }

            Divide(resource, node.Name, granted);
        }
    }

    private void Cut(string name, string resource, long granted, string whoHas)
    {
        var node = nodes[name];
        nodes[name] = node with
        {
            Guarantee = Resources.KeepingZeros(node.Guarantee.Select(amount => amount.Key == resource ? new(resource, granted) : amount)),
            Scaling =
                node.Scaling ?? $"spec.guarantee.{resource}: the guarantees add up to more than {whoHas}, so they are scaled by weight",
        };
    }
}
