using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;

namespace Espp.Operator.Reporting;

/// <summary>Writes a PodGroup's status. The group is read first, so that others' conditions are kept and a namesake is left alone.</summary>
internal sealed class GroupStatusWriter(RoleContext role)
{
    private static readonly string[] OurConditions =
    [
        PodGroupReader.NativeCondition,
        PodGroupReader.VolcanoScheduled,
        PodGroupReader.VolcanoUnschedulable,
    ];

    /// <returns>False if another writer came between, so that it is worth trying again at once.</returns>
    public async Task<bool> WriteAsync(PodGroup group, GroupStatus status)
    {
        var (path, reply) = await ReadAsync(group);
        if (reply.IsSuccess && (string?)reply.Json?["metadata"]?["uid"] == group.Uid)
        {
            var patch = Patch(group.Api, status, reply.Json!);
            reply = await role.Api.PatchAsync($"{path}/status", patch, role.Ending);

            // Volcano's definition has no status subresource.
            reply = reply.IsNotFound ? await role.Api.PatchAsync(path, patch, role.Ending) : reply;
        }

        if (!reply.IsSuccess && !reply.IsConflict && !reply.IsNotFound)
        {
            role.Log.RequestFailed(path, reply.Error);
        }

        return !reply.IsConflict;
    }

    private async Task<(string Path, Reply Reply)> ReadAsync(PodGroup group)
    {
        var kind = KubernetesKinds.PodGroups[group.Api];
        for (var index = 0; ; index++)
        {
            var path = $"{Paths.All(kind, kind.Versions[index], group.Namespace)}/{group.Name}";
            var reply = await role.Api.GetAsync(path, role.Ending);
            if (!reply.IsNotFound || index == kind.Versions.Count - 1)
            {
                return (path, reply);
            }
        }
    }

    private object Patch(GroupApi api, GroupStatus status, JsonNode live)
    {
        var hasCounts = api != GroupApi.Kubernetes;
        return new
        {
            Metadata = new { ResourceVersion = (string?)live["metadata"]?["resourceVersion"] },
            Status = new
            {
                status.Phase,
                Running = hasCounts ? status.Running : (int?)null,
                Succeeded = hasCounts ? status.Succeeded : (int?)null,
                Failed = hasCounts ? status.Failed : (int?)null,
                Conditions = api == GroupApi.SchedulerPlugins
                    ? null
                    : Conditions(api, status, live["status"]?["conditions"] as JsonArray ?? []),
            },
        };
    }

    private List<JsonNode?> Conditions(GroupApi api, GroupStatus status, JsonArray old)
    {
        var others = old.Where(condition => !OurConditions.Contains((string?)condition?["type"])).ToList();
        if (status.IsScheduled is not { } isScheduled)
        {
            return others;
        }

        var (type, value, reason) = (api, isScheduled) switch
        {
            (GroupApi.Volcano, true) => (PodGroupReader.VolcanoScheduled, "True", "Scheduled"),
            (GroupApi.Volcano, false) => (PodGroupReader.VolcanoUnschedulable, "True", "NotEnoughResources"),
            (_, true) => (PodGroupReader.NativeCondition, "True", "Scheduled"),
            _ => (PodGroupReader.NativeCondition, "False", "Unschedulable"),
        };
        var same = old.FirstOrDefault(condition => ((string?)condition?["type"], (string?)condition?["status"]) == (type, value));
        var ours = new
        {
            Type = type,
            Status = value,
            Reason = reason,
            status.Message,
            LastTransitionTime = (object?)same?["lastTransitionTime"] ?? role.Now.InWholeSeconds(),
        };
        return [.. others, JsonSerializer.SerializeToNode(ours, ApiJson.Options)];
    }
}
