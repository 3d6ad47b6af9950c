namespace Espp.Placement.Objects.Reading;

internal static class RayClusterReader
{
    private const string Head = "headgroup";
    private const string NoHeadRestart = "ray.io/disable-provisioned-head-restart";

    public static WorkloadReference? MemberOf(PodMarks pod) =>
        pod.Controller.Kind == nameof(RayCluster)
            ? new(
                typeof(RayCluster),
                pod.Controller.Name,
                pod.Labels["ray.io/node-type"] == "head" ? Head : pod.Labels["ray.io/group"] ?? Role.Default
            )
            : null;

    public static RayCluster Read(Field json)
    {
        var spec = json["spec"];
        var head = new Role(Head, 1) { Template = spec["headGroupSpec"]["template"].AsTemplate(json) };
        return new()
        {
            Key = json.NamespacedKey(),
            Roles = spec["workerGroupSpecs"].Items.Select(group => Workers(group, json)).Prepend(head).AsRoles(),
            IsIdle = spec["suspend"].IsTrue,
            Fragility =
                json.Annotation(NoHeadRestart).Text == "true" ? $"its head is not made again, as it is annotated {NoHeadRestart}"
                : json.Controller() is { Kind: "RayJob" } job ? $"RayJob {job.Name} would fail without its head"
                : null,
        };
    }

    private static Role Workers(Field group, Field json)
    {
        var least = group["minReplicas"].AsPodCount() ?? 0;
        var replicas = Math.Max(least, Math.Min(group["replicas"].AsPodCount() ?? 0, group["maxReplicas"].AsPodCount() ?? int.MaxValue));
        var hosts = group["suspend"].IsTrue ? 0 : group["numOfHosts"].AsPodCount() ?? 1;
        return new(group["groupName"].Word, replicas.Times(hosts))
        {
            Minimum = (json["spec"]["enableInTreeAutoscaling"].IsTrue ? least : replicas).Times(hosts),
            Template = group["template"].AsTemplate(json),
        };
    }
}
