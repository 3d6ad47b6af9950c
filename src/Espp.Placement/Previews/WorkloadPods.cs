using Espp.Placement.Objects;

namespace Espp.Placement.Previews;

/// <summary>The pods that a workload's operator would make before any of them runs.</summary>
internal static class WorkloadPods
{
    public static long CountOf(OperatorWorkload workload) =>
        workload.IsIdle ? 0 : (workload.Groups ?? 1) * workload.Roles.Sum(role => (long)role.Early);

    public static IEnumerable<Pod> Of(OperatorWorkload workload, DateTimeOffset now) =>
        from index in Enumerable.Range(0, CountOf(workload) == 0 ? 0 : workload.Groups ?? 1)
        let gang = workload.Groups is null ? null : $"{index}"
        from role in workload.Roles
        where role.Template is not null
        from ordinal in Enumerable.Range(0, role.Early)
        let key = new ObjectKey(workload.Namespace, $"{workload.Name}-{(gang is null ? "" : $"{gang}-")}{role.Name}-{ordinal}")
        select role.Template! with
        {
            Key = key,
            Uid = $"{workload.GetType().Name}/{key}",
            Controller = new(workload.GetType().Name, workload.Name, workload.Uid),
            Workload = new(workload.GetType(), workload.Name, role.Name, gang),
            CreatedAt = now,
        };
}
