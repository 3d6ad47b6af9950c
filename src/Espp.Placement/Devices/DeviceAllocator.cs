using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>Finds devices for all of one pod's claims on one node, by trying them in order and backtracking, as kube-scheduler does.</summary>
internal sealed class DeviceAllocator
{
    // A claim is a tenant's input, and the search can be exponential.
    private const int MostSteps = 20_000;

    private readonly DeviceLedger ledger;
    private readonly IReadOnlyList<ClaimSpec> claims;
    private readonly (int Claim, ValueList<DeviceRequest> Alternatives)[] requests;
    private readonly List<(int Claim, DeviceRequest Request, Candidate Candidate)> picks = [];
    private readonly Dictionary<DeviceRequest, Candidate[]> everyDevice = [];
    private int steps;

    private DeviceAllocator(DeviceLedger ledger, Node node, IReadOnlyList<ClaimSpec> claims)
    {
        (this.ledger, this.claims) = (ledger, claims);
        requests =
        [
            .. from claim in claims.Index()
            from alternatives in claim.Item.Requests
            where !IsServedByPlugin(alternatives[0], node)
            select (claim.Index, alternatives),
        ];
    }

    private NodeDevices Devices => ledger.Devices;

    public static bool IsServedByPlugin(DeviceRequest request, Node node) =>
        request.ExtendedResource is { } name && node.OwnAllocatable(name) > 0;

    /// <summary>Takes the devices in the ledger, or none.</summary>
    /// <returns>An allocation for each claim, or null.</returns>
    public static Allocation[]? Take(DeviceLedger ledger, Node node, IReadOnlyList<ClaimSpec> claims)
    {
        var allocator = new DeviceAllocator(ledger, node, claims);
        return allocator.ServeAll() ? [.. claims.Select((_, claim) => allocator.AllocationOf(claim, node))] : null;
    }

    /// <summary>How many times over the claims can be served, up to a limit. The ledger is used up.</summary>
    public static int Count(DeviceLedger ledger, Node node, IReadOnlyList<ClaimSpec> claims, int most)
    {
        var (allocator, count) = (new DeviceAllocator(ledger, node, claims), 0);
        while (count < most && allocator.ServeAll())
        {
            count = allocator.picks.Count == 0 ? most : count + 1;
            allocator.picks.Clear();
        }

        return count;
    }

    private bool ServeAll()
    {
        // "All" leaves out the shareable devices that others have filled.
        foreach (var request in requests.SelectMany(each => each.Alternatives).Where(request => request.Count is null))
        {
            everyDevice[request] = Array.FindAll(
                Devices.Select(request).Candidates,
                candidate => ledger.HasCapacityFor(candidate.Device, candidate.Consumed)
            );
        }

        return Serve(0);
    }

    private bool Serve(int position)
    {
        if (position == requests.Length)
        {
            return true;
        }

        foreach (var request in requests[position].Alternatives)
        {
            var candidates = request.Count is null ? everyDevice[request] : Devices.Select(request).Candidates;
            var count = request.Count ?? candidates.Length;
            var isPossible =
                count > 0
                && !(request.Count is null && Devices.HasUnusablePool)
                && (long)count + picks.Count(pick => pick.Claim == requests[position].Claim) <= ResourceClaim.MostDevices;
            if (isPossible && Pick(position, request, Array.FindAll(candidates, IsAvailable), count))
            {
                return true;
            }
        }

        return false;
    }

    private bool Pick(int position, DeviceRequest request, ReadOnlySpan<Candidate> candidates, int count)
    {
        if (count == 0)
        {
            return Serve(position + 1);
        }

        var claim = requests[position].Claim;
        List<Candidate>? failed = null;
        for (var index = 0; index + count <= candidates.Length && steps < MostSteps; index++)
        {
            steps++;
            var candidate = candidates[index];
            if (
                !IsAvailable(candidate)
                || !MatchesOthers(claim, request, candidate)
                || failed?.Exists(other => AreAlike(other, candidate)) == true
            )
            {
                continue;
            }

            ledger.Take(candidate.Device, ShareOf(candidate));
            picks.Add((claim, request, candidate));
            if (Pick(position, request, candidates[(index + 1)..], count - 1))
            {
                return true;
            }

            picks.RemoveAt(picks.Count - 1);
            ledger.Return(candidate.Device, ShareOf(candidate));
            (failed ??= []).Add(candidate);
        }

        return false;
    }

    private Device DeviceOf(Candidate candidate) => Devices.All[candidate.Device].Device;

    private decimal[]? ShareOf(Candidate candidate) => DeviceOf(candidate).IsShareable ? candidate.Consumed : null;

    private bool IsAvailable(Candidate candidate) => candidate.IsTolerated && ledger.CanTake(candidate.Device, ShareOf(candidate));

    private bool MatchesOthers(int claim, DeviceRequest request, Candidate candidate)
    {
        foreach (var match in claims[claim].Matches)
        {
            if (!request.IsAmong(match.Requests))
            {
                continue;
            }

            var earlier = picks.Find(pick => pick.Claim == claim && pick.Request.IsAmong(match.Requests)).Candidate ?? candidate;
            if (DeviceOf(candidate).Attribute(match.Attribute)?.Equals(DeviceOf(earlier).Attribute(match.Attribute)) != true)
            {
                return false;
            }
        }

        return true;
    }

    /// <summary>No request or constraint can tell the two apart, so where one has failed the other would too.</summary>
    private bool AreAlike(Candidate a, Candidate b)
    {
        bool IsPlain(Candidate candidate) => DeviceOf(candidate) is { IsShareable: false, Consumes.Count: 0 };
        bool? Suits(DeviceRequest request, Candidate candidate) =>
            Array.Find(Devices.Select(request).Candidates, other => other.Device == candidate.Device)?.IsTolerated;
        return IsPlain(a)
            && IsPlain(b)
            && claims.All(claim =>
                claim.Matches.All(match => Equals(DeviceOf(a).Attribute(match.Attribute), DeviceOf(b).Attribute(match.Attribute)))
            )
            && Array.TrueForAll(requests, each => each.Alternatives.All(request => Suits(request, a) == Suits(request, b)));
    }

    private Allocation AllocationOf(int claim, Node node)
    {
        AllocatedDevice Allocated(DeviceRequest request, Candidate candidate) =>
            new(
                request.Name,
                Devices.All[candidate.Device].Id,
                ShareOf(candidate) is { } share
                    ? [.. DeviceOf(candidate).Capacities.Zip(share, (capacity, amount) => KeyValuePair.Create(capacity.Name, amount))]
                    : null
            );
        ValueList<AllocatedDevice> devices =
        [
            .. picks.Where(pick => pick.Claim == claim).Select(pick => Allocated(pick.Request, pick.Candidate)),
        ];
        var here = new LabelRequirement { Key = "metadata.name", Operator = "In", Values = [node.Name] };
        return new(devices, devices.Count == 0 ? null : new([new([], [here])]));
    }
}
