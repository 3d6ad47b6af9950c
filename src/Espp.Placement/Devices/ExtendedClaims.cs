using Espp.Placement.Objects;

namespace Espp.Placement.Devices;

/// <summary>Turns a pod's requests for extended resources that DeviceClasses back into one claim.</summary>
internal static class ExtendedClaims
{
    private const int LongestStem = 220;

    /// <summary>Our own name for it follows from the pod, so that a second attempt finds the first one's claim.</summary>
    public static ObjectKey KeyFor(Pod pod)
    {
        var suffix = System.IO.Hashing.XxHash32.HashToUInt32(System.Text.Encoding.UTF8.GetBytes(pod.Uid));
        return new(
            pod.Namespace,
            pod.ExtendedClaim ?? $"{pod.Name[..Math.Min(pod.Name.Length, LongestStem)].TrimEnd('.')}-extended-resources-{suffix:x8}"
        );
    }

    /// <summary>Each container that keeps running gets devices of its own. An init container borrows those of the regular ones.</summary>
    public static (ClaimSpec Spec, ValueList<RequestMapping> Mappings) Of(Pod pod, DeviceCatalog catalog)
    {
        List<ValueList<DeviceRequest>> requests = [];
        List<RequestMapping> mappings = [];
        foreach (var (ordinal, wanted) in pod.Constraints.ExtendedRequests.GroupBy(request => request.Resource).Index())
        {
            if (catalog.Backing(wanted.Key) is not { } backing)
            {
                continue;
            }

            string NameFor(ExtendedRequest request) => $"container-{request.Index}-request-{ordinal}";
            var lasting = wanted.Where(request => request.Kind != ContainerKind.Init).ToList();
            var lent = lasting.FindAll(request => request.Kind == ContainerKind.Regular);
            var largest = wanted.Where(request => request.Kind == ContainerKind.Init).MaxBy(request => request.Count);
            var lacking = (largest?.Count ?? 0) - lent.Sum(request => (long)request.Count);
            List<ExtendedRequest> extra = lacking > 0 ? [largest! with { Count = (int)lacking }] : [];
            foreach (var request in lasting.Concat(extra))
            {
                requests.Add([new(NameFor(request), backing.Name, request.Count) { ExtendedResource = wanted.Key }]);
            }

            foreach (var request in wanted)
            {
                var sources = request.Kind == ContainerKind.Init ? Enough([.. lent, .. extra], request.Count) : [request];
                mappings.AddRange(sources.Select(source => new RequestMapping(request.Container, wanted.Key, NameFor(source))));
            }
        }

        return (new([.. requests]), [.. mappings]);
    }

    private static IEnumerable<ExtendedRequest> Enough(List<ExtendedRequest> sources, int count) =>
        sources.Where((_, index) => sources.Take(index).Sum(source => (long)source.Count) < count);
}
