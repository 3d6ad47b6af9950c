using Espp.Placement.Devices.Selectors;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Placement.Devices;

/// <summary>Looks up a pod's claims, and adds what they take to its requests.</summary>
/// <param name="claimAt">A claim as it is, or as it is being written.</param>
/// <param name="countsFor">Whether a shared claim's devices count for this pod, and not for another that uses it.</param>
internal sealed class ClaimResolver(
    DeviceCatalog catalog,
    Func<ObjectKey, ResourceClaim?> claimAt,
    Func<ObjectKey, ResourceClaimTemplate?> templateAt,
    Func<string, Node?> nodeAt,
    Func<ObjectKey, Pod, bool> countsFor
)
{
    /// <param name="pod">As it was read.</param>
    public Pod Resolve(Pod pod)
    {
        var entries = pod
            .Constraints.ResourceClaims.SelectMany(reference => Referenced(pod, reference))
            .Concat(Extended(pod))
            .DistinctBy(entry => entry.Claim.Key)
            .ToList();
        if (pod.IsFinished || (entries.Count == 0 && !pod.Constraints.HasResourceClaims))
        {
            return pod;
        }

        var faults = entries.Select(entry => entry.Fault ?? FaultOf(entry.Claim, pod)).ToList();
        var counted = entries
            .Where((entry, index) => faults[index]?.NeedsKubeScheduler != true || entry.Claim.Allocation is not null)
            .Select(entry => entry.Claim);
        ValueList<ValueList<DeviceAmount>> amounts =
        [
            .. counted.Where(claim => !claim.IsShared || countsFor(claim.Key, pod)).SelectMany(AmountsOf),
        ];
        var own = new Resources(pod.Requests.Where(request => !amounts.Any(each => IsAlias(each[0], request.Key))));
        return pod with
        {
            Requests = Pool.Share(Resources.Sum(amounts.Select(Least).Append(own))),
            Devices = new(pod.Uid, pod.Requests, [.. entries.Select(entry => entry.Claim)])
            {
                Amounts = Pool.Share(amounts),
                Usage = Pool.Share(Resources.Sum(amounts.Select(Most).Append(own))),
                Fault = faults.Find(fault => fault is not null),
            },
        };
    }

    /// <summary>A request by the class's own name is counted under that class, like a claim.</summary>
    private static bool IsAlias(DeviceAmount amount, string resource) =>
        amount.RequestedAs == resource && resource != amount.ExtendedResource;

    private static bool IsInRequests(DeviceAmount amount) =>
        amount.RequestedAs is not null && amount.RequestedAs == amount.ExtendedResource;

    /// <summary>A device plugin may serve an extended resource, so the class's devices are not certain to be needed.</summary>
    private static Resources Least(ValueList<DeviceAmount> alternatives) =>
        DeviceCatalog.Least(
            [
                .. alternatives.Select(amount =>
                    IsInRequests(amount) ? Resources.None : DeviceCatalog.Counted(amount.ClassName, amount.ExtendedResource, amount.Least)
                ),
            ]
        );

    private static Resources Most(ValueList<DeviceAmount> alternatives) =>
        alternatives
            .Select(amount => DeviceCatalog.Counted(amount.ClassName, IsInRequests(amount) ? null : amount.ExtendedResource, amount.Most))
            .Aggregate((most, other) => most + other.Beyond(most));

    private IEnumerable<(PodClaim Claim, ClaimFault? Fault)> Referenced(Pod pod, ClaimReference reference)
    {
        var name = reference.ClaimName ?? pod.GeneratedClaims[reference.Name];
        if (name == "")
        {
            return [];
        }

        var key = new ObjectKey(pod.Namespace, name ?? $"{pod.Name}/{reference.Name}");
        var claim = name is null ? null : claimAt(key);
        var template = reference.TemplateName is { } templateName ? templateAt(new(pod.Namespace, templateName)) : null;
        var isShared = reference.ClaimName is not null;
        var isFull = claim?.ReservedFor is { Count: >= ResourceClaim.MostConsumers } all && !all.Any(consumer => consumer.Uid == pod.Uid);
        var fault = claim switch
        {
            null when !catalog.HasClasses => new ClaimFault(
                "it has resource claims, and resource.k8s.io/v1 has no DeviceClass",
                NeedsKubeScheduler: true
            ),
            null when isShared => new($"ResourceClaim {name} does not exist"),
            null when template is null => new($"ResourceClaimTemplate {reference.TemplateName} does not exist"),
            null => new($"its claim {reference.Name} has not been made from the template yet") { IsTemporary = true },
            { IsDeleting: true } => new($"ResourceClaim {name} is being deleted"),
            _ when !isShared && (claim.OwnerUid ?? pod.Uid) != pod.Uid => new($"ResourceClaim {name} was not made for this pod"),
            _ => isFull ? new($"ResourceClaim {name} has {ResourceClaim.MostConsumers} consumers already") : null,
        };
        return [(new(key, WithClasses(claim?.Spec ?? template?.Spec ?? ClaimSpec.None), isShared, claim?.Allocation), fault)];
    }

    private IEnumerable<(PodClaim Claim, ClaimFault? Fault)> Extended(Pod pod)
    {
        var (spec, mappings) = ExtendedClaims.Of(pod, catalog);
        if (mappings.Count == 0)
        {
            return [];
        }

        var key = ExtendedClaims.KeyFor(pod);
        var allocation = claimAt(key) is { } claim && claim.OwnerUid == pod.Uid ? claim.Allocation : null;
        return [(new(key, WithClasses(spec), IsShared: false, allocation) { Mappings = Pool.Share(mappings) }, null)];
    }

    private ClaimSpec WithClasses(ClaimSpec spec)
    {
        DeviceRequest WithClass(DeviceRequest request) =>
            request with
            {
                Selectors = [.. catalog.Class(request.ClassName)?.Selectors ?? ["false"], .. request.Selectors],
            };
        return Pool.Share(
            spec with
            {
                Requests = [.. spec.Requests.Select(ValueList<DeviceRequest> (alternatives) => [.. alternatives.Select(WithClass)])],
            }
        );
    }

    private ClaimFault? FaultOf(PodClaim claim, Pod pod)
    {
        var subject =
            claim.Mappings is not null ? "its extended resources"
            : claim.IsShared ? $"ResourceClaim {claim.Key.Name}"
            : "its resource claim";
        if (claim.Allocation is not null)
        {
            return claim.Allocation.HasBindingConditions
                ? new($"{subject} has devices with bindingConditions", NeedsKubeScheduler: true)
                : null;
        }

        return claim.Spec.UnsupportedField is { } field
            ? new($"{subject} uses {field}", NeedsKubeScheduler: true)
            : claim
                .Spec.Requests.SelectMany(alternatives => alternatives)
                .Select(request => FaultOf(request, $"request {request.Name} of {subject}", pod))
                .FirstOrDefault(fault => fault is not null);
    }

    /// <summary>As in kube-scheduler, a selector that fails on any node that the pod may use stops the pod.</summary>
    private ClaimFault? FaultOf(DeviceRequest request, string subject, Pod pod)
    {
        if (catalog.Class(request.ClassName) is null)
        {
            return new($"{subject} names DeviceClass {request.ClassName}, which does not exist");
        }

        var (survey, rules) = (catalog.SurveyOf(request), pod.Constraints.Nodes);
        bool MayUse(string name) =>
            nodeAt(name) is { } node && rules.SelectorMatches(node) && rules.AffinityMatches(node) && rules.BlockingTaint(node) is null;
        var error = request.Selectors.Select(text => DeviceSelector.Of(text).Fault).FirstOrDefault(fault => fault is not null)
            ?? survey.Errors.FirstOrDefault(each => MayUse(each.Node)).Error;
        return error is not null ? new($"a selector in {subject} fails: {error.Message}", error.IsUnsupported)
            : survey.Unsupported is { } devices ? new($"{subject} selects {devices}", NeedsKubeScheduler: true)
            : null;
    }

    private IEnumerable<ValueList<DeviceAmount>> AmountsOf(PodClaim claim)
    {
        DeviceAmount AmountOf(DeviceRequest request, long least, long most) =>
            new(request.ClassName, catalog.Class(request.ClassName) is { } known ? catalog.ExtendedResourceOf(known) : null, least, most)
            {
                RequestedAs = request.ExtendedResource,
            };
        DeviceAmount Expected(DeviceRequest request) => AmountOf(request, catalog.SurveyOf(request).Least, catalog.SurveyOf(request).Most);
        if (claim is not { Allocation: { } allocation, Mappings: null })
        {
            return claim.Spec.Requests.Select(ValueList<DeviceAmount> (alternatives) => [.. alternatives.Select(Expected)]);
        }

        return from device in allocation.Devices
               group catalog.SizeOf(device) by claim.Spec.Request(device.Request) into sizes
               where sizes.Key is not null
               select ValueList.Create([AmountOf(sizes.Key, sizes.Sum(), sizes.Sum())]);
    }
}
