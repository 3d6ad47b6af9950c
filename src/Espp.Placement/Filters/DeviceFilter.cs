using Espp.Placement.Devices;
using Espp.Placement.Objects;

namespace Espp.Placement.Filters;

/// <summary>Whether a node's devices can serve a pod's claims.</summary>
internal sealed class DeviceFilter(ClusterState state, Pod pod, DeviceNeed need)
{
    public static readonly FilterFailure NoDevices = new(
        Constraint.InsufficientDevices,
        "the node has no free devices that its claims accept",
        LacksRoom: true
    );
    private static readonly FilterFailure Elsewhere = new(
        Constraint.InsufficientDevices,
        "one of its claims is allocated on another node",
        LacksRoom: false
    );

    // No kubelet runs many more pods than this.
    private const int MostCounted = 256;
    private const int LeastCounted = 16;

    private readonly string[] extended =
    [
        .. need.Own.SelectMany(spec => spec.Requests).Select(request => request[0].ExtendedResource).OfType<string>().Distinct(),
    ];

    public DeviceNeed Need => need;

    /// <summary>The shared claims that the first of their pods will tie to its node.</summary>
    public IEnumerable<ObjectKey> UnallocatedShared =>
        need.Given.Where(claim => claim is { Allocation: null, Spec.Requests.Count: > 0 }).Select(claim => claim.Key);

    public bool HasAlternatives =>
        need.Own.Concat(need.Given.Select(claim => claim.Spec)).Any(spec => spec.Requests.Any(request => request.Count > 1));

    private DomainCounts[] Sharers =>
        field ??= [.. UnallocatedShared.Select(claim => state.Counter.Count(new UsingResourceClaim(claim), state.Nodes.ByName()))];

    public FilterFailure? Check(int node) =>
        IsTiedElsewhere(node) ? Elsewhere
        : Vacancies(node, 1) == 0 ? NoDevices
        : null;

    /// <summary>How many such pods the node takes, up to a limit.</summary>
    public int Vacancies(int node, int most)
    {
        if (IsTiedElsewhere(node))
        {
            return 0;
        }

        // Counting on to a power of two lets sets of similar sizes share an answer.
        var (load, limit) = (
            state.Load(node),
            (int)System.Numerics.BitOperations.RoundUpToPowerOf2((uint)Math.Clamp(most, LeastCounted, MostCounted))
        );
        var found = load.DeviceUse.Vacancies(need, limit);
        var vacancies = found == limit ? most : Math.Min(most, found);
        foreach (var resource in extended.Where(resource => load.Node.OwnAllocatable(resource) > 0))
        {
            var left =
                load.Node.OwnAllocatable(resource) - load.Pods.Sum(other => (other.Devices?.OwnRequests ?? other.Requests)[resource]);
            vacancies = (int)Math.Clamp(left / Math.Max(1, pod.Devices!.OwnRequests[resource]), 0, vacancies);
        }

        return vacancies;
    }

    public int Fallbacks(int node) => state.Load(node).DeviceUse.Fallbacks(need);

    private bool IsTiedElsewhere(int node) =>
        need.Given.Count > 0
        && (
            need.Given.Any(claim => claim.Allocation?.Reaches(state.Nodes[node]) == false)
            || Array.Exists(Sharers, counts => counts.ByDomain.Count > 0 && counts.At(node) == 0)
        );
}
