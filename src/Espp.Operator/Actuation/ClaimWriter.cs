using System.Text.Json;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Devices;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>Writes to one resource claim at a time. Each write names the version that it rests on, so it never undoes another's.</summary>
internal sealed class ClaimWriter(RoleContext role)
{
    private const int MostAttempts = 5;

    /// <summary>Allocates the claim unless it is, and reserves it for its pods.</summary>
    /// <returns>Why its pods must not be bound, or null.</returns>
    public async Task<string?> GrantAsync(ClaimGrant grant, DeviceCatalog catalog)
    {
        var (claim, path) = (grant.Claim, Paths.ResourceClaim(grant.Claim.Key));
        var (stored, reply) = await FirstReadingAsync(grant);
        for (var attempt = 1; stored is not null && attempt <= MostAttempts; attempt++)
        {
            if (await ObstacleAsync(grant, stored) is { } obstacle)
            {
                return $"ResourceClaim {claim.Key.Name} {obstacle}";
            }

            var needsFinalizer = stored.Allocation is null && !stored.Finalizers.Contains(ResourceClaim.Finalizer);
            reply = needsFinalizer ? await ProtectAsync(stored) : await ReserveAsync(grant, stored, catalog);
            if (reply.IsSuccess && !needsFinalizer)
            {
                return claim.Mappings is null ? null : await NameInPodAsync(grant.Pods[0], ClaimBodies.ExtendedStatus(claim));
            }

            stored = Read(reply.IsConflict ? await role.Api.GetAsync(path, role.Ending) : reply);
        }

        return $"allocating ResourceClaim {claim.Key.Name} failed: {reply?.Error}";
    }

    /// <summary>Adds the finalizer ahead of a grant.</summary>
    /// <returns>The claim with it, or null.</returns>
    public async Task<ResourceClaim?> TryProtectAsync(ResourceClaim stored) => Read(await ProtectAsync(stored));

    /// <summary>Takes back a pod's reservation, and with the last one the devices.</summary>
    /// <returns>Whether the claim is known to hold nothing for the pod.</returns>
    public async Task<bool> ReleaseAsync(PodClaim claim, Pod pod)
    {
        var path = Paths.ResourceClaim(claim.Key);
        var reply = await role.Api.GetAsync(path, role.Ending);
        if (Read(reply) is not { } stored || !stored.ReservedFor.Any(consumer => consumer.Uid == pod.Uid))
        {
            return reply.IsSuccess || reply.IsNotFound;
        }

        // A kubelet would look for the claim that the status names, even where a device plugin serves the pod.
        if (claim.Mappings is not null && await NameInPodAsync(pod, status: null) is not null)
        {
            return false;
        }

        var left = stored.Without(pod.Uid);
        var status = new Dictionary<string, object?> { ["reservedFor"] = left.ReservedFor };
        if (left.Allocation is null && stored.Finalizers.Contains(ResourceClaim.Finalizer))
        {
            (status["allocation"], status["devices"]) = (null, null);
        }

        reply = await role.Api.PatchAsync(
            $"{path}/status",
            new { Metadata = new { stored.ResourceVersion }, Status = status },
            role.Ending
        );
        if (!reply.IsSuccess && !reply.IsConflict)
        {
            role.Log.RequestFailed(path, reply.Error);
        }

        return reply.IsSuccess;
    }

    private static ResourceClaim? Read(Reply reply) =>
        reply.IsSuccess ? (ResourceClaim)KubernetesKinds.ResourceClaim.Read(JsonElement.Parse(reply.Body)) : null;

    private static IEnumerable<DeviceId> DevicesOf(Allocation allocation) => allocation.Devices.Select(device => device.Id);

    /// <summary>A new allocation starts from the cached claim, which saves a request.</summary>
    private async Task<(ResourceClaim? Stored, Reply? Reply)> FirstReadingAsync(ClaimGrant grant)
    {
        if (grant is { IsNew: true, Stored: not null })
        {
            return (grant.Stored, null);
        }

        var key = grant.Claim.Key;
        var created = grant.IsNew
            ? await role.Api.PostAsync(
                Paths.ResourceClaims(key.Namespace),
                ClaimBodies.ForExtendedResources(grant.Claim, grant.Pods[0]),
                role.Ending
            )
            : null;
        var reply = created is { IsConflict: false } ? created : await role.Api.GetAsync(Paths.ResourceClaim(key), role.Ending);
        return (Read(reply), reply);
    }

    private async Task<string?> ObstacleAsync(ClaimGrant grant, ResourceClaim stored)
    {
        // An earlier attempt made it for a node whose device plugins serve other resources, and a claim's requests cannot change.
        var isOutdated =
            grant is { IsNew: true, Claim.Mappings: not null }
            && stored.OwnerUid == grant.Pods[0].Uid
            && !stored
                .Spec.Requests.Select(request => request[0].Name)
                .ToHashSet()
                .SetEquals(ClaimBodies.Served(grant.Claim).Select(request => request.Name));
        if (isOutdated)
        {
            await role.Api.DeleteAsync(Paths.ResourceClaim(stored.Key), new { Preconditions = new { stored.Uid } }, role.Ending);
        }

        var isAnother = grant.Claim.Mappings is null ? stored.Uid != grant.Stored?.Uid : stored.OwnerUid != grant.Pods[0].Uid;
        return isOutdated || stored.IsDeleting ? "is being deleted"
            : isAnother ? "was replaced"
            : stored.Allocation is { } allocation
                ? (DevicesOf(allocation).SequenceEqual(DevicesOf(grant.Claim.Allocation!)) ? null : "was allocated by another")
            : grant.IsNew ? null
            : "has lost its allocation";
    }

    private Task<Reply> ProtectAsync(ResourceClaim stored) =>
        role.Api.PatchAsync(
            Paths.ResourceClaim(stored.Key),
            new { Metadata = new { stored.ResourceVersion, Finalizers = stored.Finalizers.Append(ResourceClaim.Finalizer) } },
            role.Ending
        );

    private Task<Reply> ReserveAsync(ClaimGrant grant, ResourceClaim stored, DeviceCatalog catalog)
    {
        var status = new
        {
            Allocation = stored.Allocation is null ? ClaimBodies.AllocationOf(grant.Claim, catalog) : null,
            (grant with { Stored = stored }).Outcome().ReservedFor,
        };
        return role.Api.PatchAsync(
            $"{Paths.ResourceClaim(stored.Key)}/status",
            new { Metadata = new { stored.ResourceVersion }, Status = status },
            role.Ending
        );
    }

    private async Task<string?> NameInPodAsync(Pod pod, object? status)
    {
        var patch = new
        {
            Metadata = new { pod.Uid },
            Status = new Dictionary<string, object?> { ["extendedResourceClaimStatus"] = status },
        };
        var reply = await role.Api.PatchAsync($"{Paths.Pod(pod.Key)}/status", patch, role.Ending);
        return reply.IsSuccess ? null : $"naming the claim in the status of pod {pod.Name} failed: {reply.Error}";
    }
}
