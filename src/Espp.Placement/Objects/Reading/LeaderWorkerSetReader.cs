namespace Espp.Placement.Objects.Reading;

internal static class LeaderWorkerSetReader
{
    private const string Prefix = "leaderworkerset.sigs.k8s.io/";

    public static WorkloadReference? MemberOf(PodMarks pod)
    {
        if (pod.Controller.Kind != nameof(StatefulSet) || pod.Labels[$"{Prefix}name"] is not { } name)
        {
            return null;
        }

        var role = pod.Labels[$"{Prefix}worker-index"] == "0" ? LeaderWorkerSet.Leader : LeaderWorkerSet.Worker;
        var size = ushort.TryParse(pod.Annotations[$"{Prefix}size"].Text, out var count) && count > 0 ? count : (int?)null;
        return pod.Labels[$"{Prefix}group-index"] is { } group ? new(typeof(LeaderWorkerSet), name, role, group) { Size = size } : null;
    }

    public static LeaderWorkerSet Read(Field json)
    {
        var group = json["spec"]["leaderWorkerTemplate"];
        var worker = group["workerTemplate"].AsTemplate(json);
        var workers = Math.Max(0, (group["size"].AsPodCount() ?? 1) - 1);
        var exclusiveTopology = json.Annotation($"{Prefix}exclusive-topology").WordOrNull;
        var awaitsLeader = json["spec"]["startupPolicy"].OneOf("LeaderCreated", "LeaderReady") == "LeaderReady";
        return new()
        {
            Key = json.NamespacedKey(),
            Groups = json["spec"]["replicas"].AsPodCount() ?? 1,
            CollocateBy = exclusiveTopology,
            Roles =
            [
                new(LeaderWorkerSet.Leader, 1) { Template = group["leaderTemplate"].AsTemplate(json) ?? worker },
                new(LeaderWorkerSet.Worker, workers)
                {
                    Template = worker,
                    Early = awaitsLeader || exclusiveTopology is not null ? 0 : workers,
                },
            ],
        };
    }
}
