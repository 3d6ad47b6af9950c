using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Reporting;

namespace Espp.Operator.Reporting;

/// <summary>The reporter's writes. Each is conditional on the version that it was worked out from, and returns whether it needs no retry.</summary>
internal sealed class StatusWriter(RoleContext role)
{
    private const string Unschedulable = nameof(Unschedulable);

    /// <summary>Autoscalers buy a node for every pod that is Unschedulable, so no other wait is called that.</summary>
    public static bool NeedsCondition(Pod pod, Wait wait) =>
        pod.IsOurs
        && pod.Unscheduled?.Reason != "SchedulingGated"
        && !Says(pod.Unscheduled?.Reason, pod.Unscheduled?.Message, wait);

    public async Task<bool> WriteStatusAsync(ElasticService service, ElasticServiceStatus status, bool announce)
    {
        var body = new
        {
            Names.ApiVersion,
            Kind = nameof(ElasticService),
            Metadata = new
            {
                service.Name,
                service.Namespace,
                service.ResourceVersion,
            },
            Status = status,
        };
        var path = $"{Paths.Service(service.Key)}/status";
        var reply = await role.Api.PutAsync(path, body, role.Ending);
        foreach (var condition in status.Conditions.Where(condition => reply.IsSuccess && announce && IsNews(service.Status, condition)))
        {
            await Events.RecordAsync(
                role,
                service,
                condition.Reason,
                condition.Message,
                isWarning: condition is not { Type: Condition.Placed, Status: "True" }
            );
        }

        return Conclude(path, reply);
    }

    public async Task<bool> WriteStatusAsync(ServiceQueue queue, ServiceQueueStatus status)
    {
        var body = new
        {
            Names.ApiVersion,
            Kind = nameof(ServiceQueue),
            Metadata = new { queue.Name, queue.ResourceVersion },
            Status = status,
        };
        var path = $"{Paths.Queue(queue.Name)}/status";
        return Conclude(path, await role.Api.PutAsync(path, body, role.Ending));
    }

    public async Task<bool> WriteScaleAsync(ElasticService service, ScaleSpec scale) =>
        Conclude(
            Paths.Service(service.Key),
            await role.Api.PatchAsync(
                Paths.Service(service.Key),
                new { Metadata = new { service.ResourceVersion }, Spec = new { Scale = scale } },
                role.Ending
            )
        );

    /// <summary>The pod is read first: the cache keeps no version of it, and the condition must not land after a bind.</summary>
    public async Task<bool> WriteConditionAsync(Pod pod, Wait wait, bool announce)
    {
        var path = Paths.Pod(pod.Key);
        var read = await role.Api.GetAsync(path, role.Ending);
        if (!read.IsSuccess)
        {
            return Conclude(path, read);
        }

        var live = read.Json!;
        var old = live["status"]?["conditions"]?.AsArray().FirstOrDefault(condition => (string?)condition?["type"] == "PodScheduled");
        if (
            (string?)live["metadata"]?["uid"] != pod.Uid
            || !string.IsNullOrEmpty((string?)live["spec"]?["nodeName"])
            || Says((string?)old?["reason"], (string?)old?["message"], wait)
        )
        {
            return true;
        }

        var condition = new
        {
            Type = "PodScheduled",
            Status = "False",
            Reason = PodReason(wait),
            wait.Message,
            LastTransitionTime = old is null ? role.Now : (DateTimeOffset?)null,
        };
        var patch = new
        {
            Metadata = new { ResourceVersion = (string?)live["metadata"]!["resourceVersion"] },
            Status = new { Conditions = new[] { condition } },
        };
        var reply = await role.Api.PatchAsync($"{path}/status", patch, role.Ending, KubeApi.StrategicMergePatch);
        if (reply.IsSuccess && announce)
        {
            await Events.RecordAsync(role, pod, "FailedScheduling", wait.Message, isWarning: true);
        }

        return Conclude(path, reply);
    }

    private static string PodReason(Wait wait) => wait.LacksRoom ? Unschedulable : wait.Reason;

    private static bool Says(string? reason, string? message, Wait wait) =>
        reason == PodReason(wait) && wait.Why.HasCauseOf(message);

    private static bool IsNews(ElasticServiceStatus? old, Condition condition) =>
        condition is { Type: Condition.Placed } or { Type: Condition.SloAtRisk or Condition.BudgetMiscounted, Status: "True" }
        && old?.Conditions.Any(condition.Repeats) != true;

    private bool Conclude(string path, Reply reply)
    {
        if (!reply.IsSuccess && !reply.IsConflict && !reply.IsNotFound)
        {
            role.Log.RequestFailed(path, reply.Error);
        }

        return reply.IsSuccess || reply.IsNotFound;
    }
}
