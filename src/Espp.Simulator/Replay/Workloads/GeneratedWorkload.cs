using Espp.Placement.Objects;
using static Espp.Simulator.Replay.Workloads.WorkloadOptions;

namespace Espp.Simulator.Replay.Workloads;

/// <summary>Services of mixed shapes that come and go. Some grow by half for the working day.</summary>
internal static class GeneratedWorkload
{
    private const double GpuShare = 0.15;
    private const double DiurnalShare = 0.25;
    private const double TwoRoleShare = 0.3;
    private const double MeanLifetimeInPeriods = 0.25;
    private const int BusyHours = 9;

    private static readonly Resources[] PlainShapes =
    [
        Size(2, 4, 0),
        Size(2, 16, 0),
        Size(4, 8, 0),
        Size(4, 16, 0),
        Size(4, 32, 0),
        Size(8, 16, 0),
        Size(8, 32, 0),
        Size(12, 64, 0),
        Size(16, 32, 0),
    ];
    private static readonly Resources[] GpuShapes = [Size(6, 32, 1), Size(12, 48, 1), Size(16, 96, 2)];

    /// <param name="services">How many there are at a time, on average.</param>
    public static Workload Create(int services, WorkloadOptions options)
    {
        var random = new Random(options.Seed);
        var lifetime = options.Period * MeanLifetimeInPeriods;
        var arrivals = Enumerable
            .Repeat(TimeSpan.Zero, services)
            .Concat(Enumerable.Range(0, (int)(services / MeanLifetimeInPeriods)).Select(_ => options.Period * random.NextDouble()).Order())
            .ToList();
        var tenants = arrivals.Select(
            (arrival, index) =>
                Tenant($"service-{index + 1}", arrival, arrival - (lifetime * Math.Log(1 - random.NextDouble())), random, options)
        );
        return options.OnCluster($"generated with seed {options.Seed}", tenants, Size(32, 128, 0, pods: 110), Size(48, 192, 4, pods: 110));
    }

    private static Tenant Tenant(string name, TimeSpan arrival, TimeSpan departure, Random random, WorkloadOptions options)
    {
        var usesGpus = random.NextDouble() < GpuShare;
        List<(ComponentTemplate Role, int Count)> roles =
        [
            (new("main", random.GetItems(usesGpus ? GpuShapes : PlainShapes, 1)[0]), random.Next(2, usesGpus ? 5 : 9)),
        ];
        if (random.NextDouble() < TwoRoleShare)
        {
            roles.Add((new("store", random.GetItems(PlainShapes, 1)[0]), random.Next(1, 4)));
        }

        var (isDiurnal, opensAt) = (random.NextDouble() < DiurnalShare, random.Next(5, 12));
        int Count(int usual, int role, TimeSpan at) =>
            at < arrival || at >= departure ? 0
            : role == 0 && isDiurnal && at.Hours >= opensAt && at.Hours < opensAt + BusyHours ? usual + (usual / 2)
            : usual;

        var demands = options.Sample(at => [.. roles.Select((template, index) => Count(template.Count, index, at))]);
        return new(name, options.DrawClass(random), roles.ConvertAll(template => template.Role), usesGpus ? 0 : 1, demands);
    }
}
