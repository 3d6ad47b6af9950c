using Espp.Placement.Api;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Placement.Cluster;

/// <summary>Finds the pods of a gang that come only after others run, and makes placeholders for those that do not exist yet.</summary>
internal sealed class LatePods(SetKey set, Gang gang, ClusterSnapshot cluster, ObjectFinder objects)
{
    private const int MostPlaceholders = 5000;

    // minResources says nothing of the pods' sizes, so it is held in pieces that are small enough to fit.
    private const int MostPieces = 256;

    private int made;

    /// <summary>Sets each component's <see cref="Component.Late"/>. Before the gang starts, pods that exist and that minResources covers join its minimum.</summary>
    /// <param name="roles">In the order of the components, of which there may be more.</param>
    public void Add(List<Component> components, IReadOnlyList<Role> roles, Resources minResources)
    {
        if (gang.Workload is { IsIdle: true })
        {
            return;
        }

        AddRoles(components, roles);
        if (minResources.Count > 0 && components.TrueForAll(component => component.Live >= component.Minimum))
        {
            // The roles' templates know the late pods better than a sum that may count stages which never run at once.
            AddResources(components, roles.Any(role => role.IsLate) ? Resources.None : minResources);
        }
    }

    private static IEnumerable<Pod> Live(Component component) => component.Bound.Concat(component.Pending);

    /// <summary>A pod's siblings show what its operator adds to the template, such as the affinity that ties each Job to a domain.</summary>
    private static IEnumerable<Pod> Models(Role role, Component component)
    {
        var counts = Live(component).GroupBy(pod => pod.Controller).Select(pods => (Model: pods.First(), Count: pods.Count())).ToList();
        if (counts.Count == 0)
        {
            // The pods that a template's affinity refers to may get their labels only from the operator.
            return role.Template is { } template
                ? Enumerable.Repeat(template with { Constraints = template.Constraints with { Affinity = [] } }, int.MaxValue)
                : [];
        }

        return Enumerable
            .Range(1, int.MaxValue)
            .SelectMany(size => counts.Where(owner => owner.Count <= size).Select(owner => owner.Model));
    }

    private void AddRoles(List<Component> components, IReadOnlyList<Role> roles)
    {
        var followed = roles.Where(role => role.IsLate).SelectMany(role => role.Follows).ToHashSet();
        var reusable = Resources.Sum(
            components.Where(component => followed.Contains(component.Name)).SelectMany(Live).Select(pod => pod.Requests)
        );
        bool IsYetToStart(string name) =>
            roles.Zip(components).Any(pair => pair.First.Name == name && pair.First.Minimum > 0 && !pair.Second.Pods.Any());

        foreach (var (index, role) in roles.Index().Where(entry => entry.Item.IsLate && !entry.Item.Follows.Any(IsYetToStart)))
        {
            var component = components[index];
            List<Pod> late = [.. component.Pending.Take(role.Minimum - component.Bound.Length)];
            foreach (var model in Models(role, component).Take(Math.Min(role.Minimum - component.Live, MostPlaceholders - made)))
            {
                var requests = role.Follows.Count > 0 ? model.Requests.Beyond(reusable) : model.WithoutDevices().Requests;
                reusable = role.Follows.Count > 0 ? reusable.Beyond(model.Requests) : reusable;
                late.Add(Placeholder(model, requests, reusesRoom: role.Follows.Count > 0));
            }

            components[index] = component with { Late = [.. late] };
        }
    }

    private void AddResources(List<Component> components, Resources minResources)
    {
        var isStarting = components.TrueForAll(component => component.Bound.IsEmpty);
        var counted = components.SelectMany(component => Live(component).Take(Math.Max(component.Minimum, component.Bound.Length)));
        var uncovered = minResources.Beyond(Resources.Of(counted));
        for (var index = 0; index < components.Count; index++)
        {
            var component = components[index];
            List<Pod> covering = [];
            foreach (var pod in component.Pending.Skip(component.Minimum - component.Bound.Length))
            {
                if (!uncovered.Keys.Any(pod.Requests.ContainsKey))
                {
                    break;
                }

                covering.Add(pod);
                uncovered = uncovered.Beyond(pod.Requests);
            }

            components[index] = isStarting
                ? component with
                {
                    Minimum = component.Minimum + covering.Count,
                }
                : component with
                {
                    Late = component.Late.AddRange(covering),
                };
        }

        if (uncovered.Count > 0 && components.SelectMany(Live).MaxBy(pod => (pod.CreatedAt, pod.Key)) is { } newest)
        {
            components[0] = components[0] with { Late = components[0].Late.AddRange(Pieces(uncovered, newest)) };
        }
    }

    /// <summary>Divides an amount into pieces no larger than the group's newest pod, or than one core, GiB or device that it lacks.</summary>
    private List<Pod> Pieces(Resources total, Pod newest)
    {
        double UnitOf(string resource) => newest.Requests[resource] is > 0 and var amount ? amount : Resources.PricingUnit(resource);

        var count = (int)Math.Clamp(total.Max(amount => Math.Ceiling(amount.Value / UnitOf(amount.Key))), 1, MostPieces);
        var model = new Pod { Key = newest.Key, Constraints = new() { Nodes = NodesFor(total, newest) } };
        Resources Piece(int index) =>
            new(
                total.Select(amount =>
                    KeyValuePair.Create(
                        amount.Key,
                        (amount.Value / count) + (index < amount.Value % count && Resources.IsExtended(amount.Key) ? 1 : 0)
                    )
                )
            );
        return
        [
            .. Enumerable
                .Range(0, count)
                .Select(index =>
                    Placeholder(
                        model with
                        {
                            NeverPreempts = newest.NeverPreempts,
                            PriorityClassName = newest.PriorityClassName,
                        },
                        Piece(index)
                    )
                ),
        ];
    }

    /// <summary>Late pods are taken to use the same nodes as the newest, unless those could never hold them.</summary>
    private NodeRules NodesFor(Resources total, Pod newest)
    {
        var rules = newest.Constraints.Nodes;
        var open = cluster
            .Nodes.Values.Select(load => load.Node)
            .Where(node => rules.SelectorMatches(node) && rules.AffinityMatches(node) && rules.BlockingTaint(node) is null);
        var lacking = (total + newest.Requests).Beyond(Resources.Sum(open.Select(node => node.Allocatable)));
        return lacking.Count == 0 ? rules : new() { Tolerations = [new("", "Exists", "", "")] };
    }

    /// <summary>Its volumes, shared claims and gates belong to one pod, so a placeholder has none. It has the claims that templates give.</summary>
    private Pod Placeholder(Pod model, Resources requests, bool reusesRoom = false)
    {
        var name = $"{set.Object.Name}/late-{made++}";
        var placeholder = new Pod
        {
            Key = new(set.Object.Namespace, name),
            Uid = $"{set.Kind}/{set.Object.Namespace}/{name}",
            PlaceholderFor = set.ToString(),
            Labels = model.Labels,
            Collocation = model.Collocation,
            Requests = requests,
            NeverPreempts = model.NeverPreempts,
            PriorityClassName = model.PriorityClassName,
            Constraints = model.Constraints with
            {
                Claims = [],
                Disks = [],
                Gates = [],
                Spreads = [],
                ResourceClaims = [],
                ExtendedRequests = [],
            },
        };
        return reusesRoom ? placeholder : WithDevices(placeholder, model.Constraints);
    }

    private Pod WithDevices(Pod placeholder, PodConstraints model)
    {
        var claiming = placeholder with
        {
            SchedulerName = Names.Scheduler,
            Constraints = placeholder.Constraints with
            {
                ResourceClaims = [.. model.ResourceClaims.Where(reference => reference.TemplateName is not null)],
                ExtendedRequests = model.ExtendedRequests,
            },
        };
        var resolved = new ClaimResolver(
            cluster.Devices,
            _ => null,
            objects.Find<ResourceClaimTemplate>,
            _ => null,
            (_, _) => true
        ).Resolve(claiming);
        return resolved.Devices is { Fault: null or { IsTemporary: true } } devices
            ? resolved with
            {
                Devices = devices with { Fault = null },
            }
            : placeholder;
    }
}
