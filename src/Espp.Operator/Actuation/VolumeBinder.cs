using System.Text.Json;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Common;
using Espp.Placement.Filters;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Plans;
using Espp.Placement.Sets;

namespace Espp.Operator.Actuation;

/// <summary>Does for WaitForFirstConsumer claims what kube-scheduler would: binding the pod alone provisions nothing.</summary>
internal sealed class VolumeBinder(RoleContext role)
{
    /// <summary>Returns once all the set's claims are bound, so that no pod is bound while another's volume is in doubt.</summary>
    /// <returns>Why the pods must not be bound, or null.</returns>
    public async Task<string?> PrepareAsync(BindSet set)
    {
        var steps = set.Claims.DistinctBy(step => step.Claim.Key).ToList();
        foreach (var step in steps)
        {
            var error = await (step.Volume is { } volume ? ReserveAsync(volume, step.Claim) : SelectNodeAsync(step.Claim, step.Node));
            if (error is not null)
            {
                return error;
            }
        }

        // The volumes may have turned out to be elsewhere, and the wait gave other schedulers time to take the room.
        return await WaitUntilBoundAsync(steps)
            ?? new ClusterState(role.Cache.Snapshot(role.Now))
                .TryAddAll([.. set.Bindings.Select(binding => new PodPlacement(binding.Pod, binding.Node))], SetRules.None, [])
                ?.Message;
    }

    private Task<string?> ReserveAsync(PersistentVolume volume, VolumeClaim claim) =>
        ChangeAsync<PersistentVolume>(
            KubernetesKinds.Volume,
            Paths.Volume(volume.Name),
            isDone: now => now.Claim == claim.Key && (now.ClaimUid ?? claim.Uid) == claim.Uid,
            obstacle: now => now.Claim is { } other ? $"volume {volume.Name} was taken by claim {other}" : null,
            annotation: ("pv.kubernetes.io/bound-by-controller", "yes"),
            spec: new
            {
                ClaimRef = new
                {
                    ApiVersion = "v1",
                    Kind = KubernetesKinds.Claim.Kind,
                    claim.Namespace,
                    claim.Name,
                    claim.Uid,
                },
            }
        );

    private Task<string?> SelectNodeAsync(VolumeClaim claim, string node) =>
        ChangeAsync<VolumeClaim>(
            KubernetesKinds.Claim,
            Paths.Claim(claim.Key),
            isDone: now => now.VolumeName is not null || now.SelectedNode == node,
            obstacle: now => now.SelectedNode is { } other ? $"claim {claim.Name} is being provisioned for node {other}" : null,
            annotation: (VolumeClaim.SelectedNodeAnnotation, node),
            spec: null
        );

    /// <summary>Patches the version that it has just read, so that another scheduler's choice is never overwritten.</summary>
    private async Task<string?> ChangeAsync<T>(
        ObjectKind kind,
        string path,
        Func<T, bool> isDone,
        Func<T, string?> obstacle,
        (string Name, string Value) annotation,
        object? spec
    )
        where T : ClusterObject
    {
        for (var attempt = 1; ; attempt++)
        {
            var reply = await role.Api.GetAsync(path, role.Ending);
            if (reply.IsSuccess)
            {
                var now = (T)kind.Read(JsonElement.Parse(reply.Body));
                if (isDone(now) || obstacle(now) is not null)
                {
                    return isDone(now) ? null : obstacle(now);
                }

                var metadata = new
                {
                    ResourceVersion = (string?)reply.Json?["metadata"]?["resourceVersion"],
                    Annotations = Labels.None.With(annotation.Name, annotation.Value),
                };
                reply = await role.Api.PatchAsync(path, new { Metadata = metadata, Spec = spec }, role.Ending);
            }

            if (!reply.IsConflict || attempt == 3)
            {
                return reply.IsSuccess ? null : $"preparing a volume failed: {reply.Error}";
            }
        }
    }

    private async Task<string?> WaitUntilBoundAsync(List<ClaimStep> steps)
    {
        var limit = role.Options.Policy.StepTimeout;
        HashSet<ObjectKey> seenSelected = [];
        for (var deadline = role.Now + limit; ; await role.Delay(role.Options.Tick / 5))
        {
            var cluster = role.Cache.Snapshot(role.Now);
            steps.RemoveAll(step =>
                cluster.Find<VolumeClaim>(step.Claim.Key) is { IsBound: true, VolumeName: { } volume }
                && cluster.Find<PersistentVolume>(ObjectKey.ClusterScoped(volume)) is not null
            );
            foreach (var key in steps.Select(step => step.Claim.Key))
            {
                // A provisioner that cannot serve the node takes the annotation off again.
                var fault = cluster.Find<VolumeClaim>(key) switch
                {
                    null => "was deleted",
                    { SelectedNode: null } when seenSelected.Contains(key) => "could not be provisioned for its node",
                    _ => role.Now > deadline ? $"was not bound within {Durations.Format(limit)}" : null,
                };
                if (fault is not null)
                {
                    return $"claim {key.Name} {fault}";
                }
            }

            seenSelected.UnionWith(
                steps.Select(step => step.Claim.Key).Where(key => cluster.Find<VolumeClaim>(key)?.SelectedNode is not null)
            );
            if (steps.Count == 0)
            {
                return null;
            }
        }
    }
}
