using System.Collections.Concurrent;
using System.Collections.Immutable;
using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>Which claims hold one node's devices. A pod whose claims have no allocation here gets the one that it would be given.</summary>
internal sealed class DeviceUse
{
    private const int MostRemembered = 64;

    private readonly Node node;
    private readonly ImmutableDictionary<(ObjectKey Claim, string? Copy), Allocation> held;

    private DeviceUse(Node node, DeviceLedger ledger, ImmutableDictionary<(ObjectKey, string?), Allocation> held) =>
        (this.node, Ledger, this.held) = (node, ledger, held);

    /// <summary>Not to be changed.</summary>
    public DeviceLedger Ledger { get; }

    private ConcurrentDictionary<(DeviceNeed, int), (int Pods, int Fallbacks)> Answers => field ??= new(concurrencyLevel: 1, capacity: 3);

    public static DeviceUse Of(Node node, NodeDevices devices, IEnumerable<Pod> pods)
    {
        // Real allocations go first, so that none that is only assumed takes their devices.
        var (ledger, held) = (new DeviceLedger(devices), ImmutableDictionary<(ObjectKey, string?), Allocation>.Empty.ToBuilder());
        var claimants = pods.Where(pod => pod.Devices is not null).ToList();
        claimants.ForEach(pod => Hold(pod, node, ledger, held));
        claimants.ForEach(pod => Assume(pod, node, ledger, held));
        return new(node, ledger, held.ToImmutable());
    }

    public DeviceUse With(Pod pod)
    {
        if (pod.Devices is null)
        {
            return this;
        }

        var (ledger, more) = (Ledger.Fork(), held.ToBuilder());
        Hold(pod, node, ledger, more);
        Assume(pod, node, ledger, more);
        return new(node, ledger, more.ToImmutable());
    }

    public Allocation? AllocationOf(Pod pod, PodClaim claim) => held.GetValueOrDefault(IdentityOf(pod, claim));

    /// <summary>How many more pods with this need the node takes, up to a limit.</summary>
    public int Vacancies(DeviceNeed need, int most) => Answer(need, most).Pods;

    /// <summary>How many preferred alternatives the next such pod would have to do without.</summary>
    public int Fallbacks(DeviceNeed need) => Answer(need, 1).Fallbacks;

    private static (ObjectKey, string?) IdentityOf(Pod pod, PodClaim claim) =>
        (claim.Key, claim.IsShared || pod.Uid == pod.Devices!.PodUid ? null : pod.Uid);

    private static void Hold(Pod pod, Node node, DeviceLedger ledger, IDictionary<(ObjectKey, string? Copy), Allocation> held)
    {
        foreach (var claim in pod.Devices!.Claims)
        {
            var identity = IdentityOf(pod, claim);
            if (identity is (_, null) && claim.Allocation is { } allocation && allocation.Reaches(node) && !held.ContainsKey(identity))
            {
                held[identity] = allocation;
                ledger.Locate(allocation).ToList().ForEach(taken => ledger.Take(taken.Device, taken.Share));
            }
        }
    }

    private static void Assume(Pod pod, Node node, DeviceLedger ledger, IDictionary<(ObjectKey, string?), Allocation> held)
    {
        var open = pod.Devices!.Claims.Where(claim => !held.ContainsKey(IdentityOf(pod, claim))).ToList();
        var allocations = open.Count == 0 ? null : DeviceAllocator.Take(ledger, node, open.ConvertAll(claim => claim.Spec));
        foreach (var (claim, allocation) in open.Zip(allocations ?? []))
        {
            held[IdentityOf(pod, claim)] = allocation;
        }
    }

    private (int Pods, int Fallbacks) Answer(DeviceNeed need, int most)
    {
        if (Answers.TryGetValue((need, most), out var known))
        {
            return known;
        }

        if (Answers.Count >= MostRemembered)
        {
            Answers.Clear();
        }

        return Answers[(need, most)] = Try(need, most);
    }

    private (int Pods, int Fallbacks) Try(DeviceNeed need, int most)
    {
        var ledger = Ledger.Fork();
        var absent = need.Given.Where(claim => !held.ContainsKey((claim.Key, null))).ToList();
        foreach (var allocation in absent.Select(claim => claim.Allocation).OfType<Allocation>())
        {
            var devices = ledger.Locate(allocation).ToList();
            if (!allocation.Reaches(node) || !devices.TrueForAll(wanted => ledger.CanTake(wanted.Device, wanted.Share)))
            {
                return default;
            }

            devices.ForEach(wanted => ledger.Take(wanted.Device, wanted.Share));
        }

        // The first pod brings the shared claims with it.
        List<ClaimSpec> specs = [.. need.Own, .. absent.Where(claim => claim.Allocation is null).Select(claim => claim.Spec)];
        if (DeviceAllocator.Take(ledger, node, specs) is not { } first)
        {
            return default;
        }

        int FallbacksOf(ClaimSpec spec, Allocation allocation) =>
            spec
                .Requests.Where(request => request.Count > 1)
                .Sum(request => request.TakeWhile(choice => !allocation.Devices.Any(device => device.Request == choice.Name)).Count());
        return (1 + DeviceAllocator.Count(ledger, node, need.Own, most - 1), specs.Zip(first, FallbacksOf).Sum());
    }
}
