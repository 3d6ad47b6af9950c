using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Operator.Actuation;

/// <summary>Spells resource claims and their allocations as kube-scheduler does.</summary>
internal static class ClaimBodies
{
    public static object ForExtendedResources(PodClaim claim, Pod pod) =>
        new
        {
            ApiVersion = "resource.k8s.io/v1",
            KubernetesKinds.ResourceClaim.Kind,
            Metadata = new
            {
                claim.Key.Name,
                Annotations = Labels.None.With("resource.kubernetes.io/extended-resource-claim", "true"),
                Finalizers = new[] { ResourceClaim.Finalizer },
                OwnerReferences = new[]
                {
                    new
                    {
                        ApiVersion = "v1",
                        Kind = nameof(Pod),
                        pod.Name,
                        pod.Uid,
                        Controller = true,
                    },
                },
            },
            Spec = new
            {
                Devices = new
                {
                    Requests = Served(claim)
                        .Select(request => new { request.Name, Exactly = new { DeviceClassName = request.ClassName, request.Count } }),
                },
            },
        };

    public static object ExtendedStatus(PodClaim claim) =>
        new
        {
            ResourceClaimName = claim.Key.Name,
            RequestMappings = claim.Mappings!.Where(mapping => Served(claim).Any(request => request.Name == mapping.RequestName)),
        };

    public static object AllocationOf(PodClaim claim, DeviceCatalog catalog)
    {
        var (allocation, served) = (claim.Allocation!, Served(claim));
        var fromClasses =
            from ofClass in served.GroupBy(request => request.ClassName, request => request.Name)
            from opaque in catalog.Class(ofClass.Key)?.Config ?? []
            select Config("FromClass", ofClass, opaque);
        var fromClaim = claim
            .Spec.Config.Where(config => config.Requests.Count == 0 || served.Exists(request => request.IsAmong(config.Requests)))
            .Select(config => Config("FromClaim", config.Requests, config.OpaqueJson));
        return new
        {
            Devices = new
            {
                Results = allocation.Devices.Select(device => Result(device, claim.Spec)),
                Config = fromClasses.Concat(fromClaim),
            },
            NodeSelector = allocation.Nodes is { } nodes
                ? new { NodeSelectorTerms = nodes.Terms.Select(term => new { MatchFields = term.Fields }) }
                : null,
        };
    }

    /// <summary>The requests, and of alternatives the chosen ones, that got devices.</summary>
    public static List<DeviceRequest> Served(PodClaim claim) =>
        [.. claim.Allocation!.Devices.Select(device => claim.Spec.Request(device.Request)!).Distinct()];

    private static object Config(string source, IEnumerable<string> requests, string opaque) =>
        new { Source = source, Requests = requests, Opaque = JsonNode.Parse(opaque) };

    private static object Result(AllocatedDevice device, ClaimSpec spec) =>
        new
        {
            device.Request,
            device.Id.Pool.Driver,
            Pool = device.Id.Pool.Name,
            Device = device.Id.Name,
            Tolerations = JsonNode.Parse(spec.Request(device.Request)!.TolerationsJson ?? "null"),
            ShareID = device.Consumed is null ? null : $"{Guid.NewGuid()}",
            ConsumedCapacity = device.Consumed?.ToDictionary(
                amount => amount.Key,
                amount => amount.Value.ToString("0.#########", CultureInfo.InvariantCulture)
            ),
        };
}
