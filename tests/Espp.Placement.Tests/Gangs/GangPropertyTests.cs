using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Gangs.Workloads;

namespace Espp.Placement.Tests.Gangs;

/// <summary>Random gangs of one price arrive on a small cluster. Each is a leader, and workers that are made once it runs.</summary>
public class GangPropertyTests
{
    public static TheoryData<int> Seeds => [.. Enumerable.Range(1, 40)];

    [Theory, MemberData(nameof(Seeds))]
    public void A_gang_that_starts_gets_all_its_late_pods_and_every_gang_runs_in_the_end(int seed)
    {
        var random = new Random(seed);
        var world = new World(new() { LonePodDelay = TimeSpan.Zero, MaxDisruptions = 0 }).Put(Make.Node("a", 8));
        world.Put(Enumerable.Range(0, random.Next(3)).Select(index => Make.Node($"n{index}", random.Next(1, 6))));
        var gangs = Enumerable.Range(0, 6).Select(index => Draw($"g{index}", random)).ToList();
        var arriving = new Queue<Staged>(gangs);

        for (var round = 0; gangs.Count > 0; round++)
        {
            Assert.True(round < 200, "some gang never ran");
            world.Put(arriving.TryDequeue(out var next) ? next.First : []).Settle();
            var started = gangs.FindAll(gang => world.Bound(gang.Name) > 0);
            foreach (var gang in started.Where(gang => world.Bound(gang.Name) == 1 && random.Next(2) == 0))
            {
                world.Put(gang.Workers).Settle();
                Assert.Equal(1 + gang.Workers.Length, world.Bound(gang.Name));
            }

            foreach (var gang in started.Where(gang => world.Bound(gang.Name) > 1 && random.Next(3) == 0))
            {
                world.Complete(gang.Name);
                gangs.Remove(gang);
            }
        }
    }

    private static Staged Draw(string name, Random random)
    {
        var (workers, cpu) = (random.Next(1, 4), random.Next(1, 3));
        if (random.Next(2) == 0)
        {
            var group = Workload<VolcanoPodGroup>(name, $"minMember: 1, minResources: {{cpu: {1 + (workers * cpu)}}}");
            return new(name, [group, .. VolcanoPods(name, "driver", 1)], VolcanoPods(name, "executor", workers * cpu));
        }

        var template = $"{{spec: {{schedulerName: espp, containers: [{{resources: {{requests: {{cpu: {cpu}}}}}}}]}}}}";
        var later =
            $"{{name: workers, dependsOn: [{{name: first, status: Ready}}], template: {{spec: {{parallelism: {workers}, template: {template}}}}}}}";
        var jobSet = Workload<JobSet>(name, $"replicatedJobs: [{ReplicatedJob("first", 1)}, {later}]");
        var size = new Resources([new(Resources.Cpu, cpu * 1000L), new(Resources.Pods, 1)]);
        return new(
            name,
            [jobSet, .. JobSetPods(name, "first", 1)],
            [.. JobSetPods(name, "workers", workers).Select(pod => pod with { Requests = size })]
        );
    }

    private sealed record Staged(string Name, ClusterObject[] First, Pod[] Workers);
}
