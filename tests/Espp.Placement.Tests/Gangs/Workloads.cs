using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Gangs;

/// <summary>Workloads, and their pods as each operator labels them. Every pod asks for one core unless it says otherwise.</summary>
internal static class Workloads
{
    public const string Template = "{spec: {schedulerName: espp, containers: [{resources: {requests: {cpu: 1}}}]}}";

    public static World OneNode(int cpu) => new World(new() { LonePodDelay = TimeSpan.Zero }).Put(Make.Node("a", cpu));

    public static int Bound(this World world, string prefix) =>
        world.Cluster.All<Pod>().Count(pod => pod.HoldsRoom && pod.Name.StartsWith(prefix, StringComparison.Ordinal));

    /// <summary>Lets the running pods with this prefix succeed.</summary>
    public static World Complete(this World world, string prefix) =>
        world.Put(
            world
                .Cluster.All<Pod>()
                .Where(pod => pod.HoldsRoom && pod.Name.StartsWith(prefix, StringComparison.Ordinal))
                .Select(pod => pod with { Phase = PodPhase.Succeeded })
                .ToList()
        );

    public static T Workload<T>(string name, string spec, string annotations = "")
        where T : ClusterObject => Read<T>($"{{metadata: {{name: {name}, annotations: {{{annotations}}}}}, spec: {{{spec}}}}}");

    public static string ReplicatedJob(string name, int pods, string more = "") =>
        $"{{name: {name}, template: {{spec: {{parallelism: {pods}, template: {Template}}}}}, {more}}}";

    public static Pod[] JobSetPods(string set, string role, int count) =>
        Pods(
            $"{set}-{role}",
            count,
            $"Job/{set}-{role}-0",
            $"jobset.sigs.k8s.io/jobset-name: {set}, jobset.sigs.k8s.io/replicatedjob-name: {role}"
        );

    public static Pod[] GroupPods(string set, int group, int size, params int[] workers) =>
        [
            .. workers.SelectMany(worker =>
                Pods(
                    $"{set}-{group}-{worker}",
                    1,
                    $"StatefulSet/{set}",
                    $"leaderworkerset.sigs.k8s.io/name: {set}, leaderworkerset.sigs.k8s.io/group-index: '{group}', leaderworkerset.sigs.k8s.io/worker-index: '{worker}'",
                    $"leaderworkerset.sigs.k8s.io/size: '{size}'"
                )
            ),
        ];

    public static Pod[] VolcanoPods(string group, string task, int count, double cpu = 1) =>
        Pods($"{group}-{task}", count, $"Run/{group}", "", $"scheduling.k8s.io/group-name: {group}, volcano.sh/task-spec: {task}", cpu);

    /// <param name="owner">Its kind and name, as in Job/sweep.</param>
    public static Pod[] Pods(string stem, int count, string owner, string labels = "", string annotations = "", double cpu = 1) =>
        [
            .. Enumerable
                .Range(0, count)
                .Select(ordinal =>
                    Read<Pod>(
                        $$"""
                        metadata:
                          name: {{stem}}-{{ordinal}}
                          labels: { {{labels}} }
                          annotations: { {{annotations}} }
                          ownerReferences: [{kind: {{owner.Split('/')[0]}}, name: {{owner.Split('/')[1]}}, controller: true}]
                        spec: {schedulerName: espp, containers: [{resources: {requests: {cpu: {{cpu}} } } }]}
                        """
                    ) with
                    {
                        CreatedAt = World.Start,
                    }
                ),
        ];
}
