using System.Globalization;
using Espp.Solver;
using Row = System.Collections.Generic.Dictionary<string, string>;

namespace Espp.Benchmarks.Problems;

/// <summary>Problems from Alibaba's public GPU cluster traces (alibaba/clusterdata, v2023 and v2025). They have no prices, so tiers are drawn at random.</summary>
internal sealed class TraceProblems(DirectoryInfo folder)
{
    private const int SecondsInDay = 86_400;

    /// <summary>The inference services alive on a day. Each role takes its commonest size and limit per node.</summary>
    public Problem Dlrm(Random random, int day)
    {
        var alive = Read("disaggregated_DLRM_trace.csv")
            .Where(row => !(Number(row, "creation_time") > day * SecondsInDay) && !(Number(row, "deletion_time") <= day * SecondsInDay));
        return OnNodes(
            alive.GroupBy(
                row => row["app_name"],
                (app, rows) =>
                {
                    var tier = random.NextTier();
                    return new Service
                    {
                        Name = app,
                        MaxPerHost = 0,
                        Items = [.. rows.GroupBy(row => row["role"]).Select(role => RoleItem(role, tier))],
                    };
                }
            )
        );

        static Item RoleItem(IGrouping<string, Row> role, int tier)
        {
            var (cores, memory, gpus, limit) = role.CountBy(row =>
                    (
                        Number(row, "cpu_request"),
                        Number(row, "memory_request"),
                        Number(row, "gpu_request"),
                        Number(row, "max_instance_per_node")
                    )
                )
                .MaxBy(size => size.Value)
                .Key;
            return Market.Item(role.Key, Market.Size(cores, memory, gpus), role.Count(), tier) with
            {
                MaxPerHost = Math.Max(0, (int)limit),
            };
        }
    }

    /// <summary>Single pods, in whole GPUs, some tied to GPU models. Best-effort pods are silver.</summary>
    public Problem OpenB(Random random) =>
        OnNodes(
            Read("openb_pod_list_gpuspec33.csv")
                .Select(row =>
                {
                    var item = Market.Item("pod", SizeOf(row, "num_gpu"), 1, row["qos"] == "BE" ? 1 : 2 << random.Next(2));
                    var models = row["gpu_spec"].Split('|', StringSplitOptions.RemoveEmptyEntries);
                    return new Service
                    {
                        Name = row["name"],
                        Items = [models.Length == 0 ? item : item with { HostLabels = Market.Needs("model", models) }],
                    };
                })
        );

    /// <summary>Some of <see cref="OpenB"/>'s nodes, and its pods in a random order, until they ask for every GPU.</summary>
    public Problem GpuStream(Random random, int hosts)
    {
        var all = OpenB(random);
        var (nodes, pods) = (all.Hosts.ToArray(), all.Services.ToArray());
        random.Shuffle(nodes);
        random.Shuffle(pods);
        return (all with { Hosts = nodes[..hosts], Services = pods }).AsStream("gpu");
    }

    private static double Number(Row row, string column) =>
        row[column].Length == 0 ? double.NaN : double.Parse(row[column], CultureInfo.InvariantCulture);

    private static Dictionary<string, long> SizeOf(Row row, string gpus) =>
        Market.Size(Number(row, "cpu_milli") / 1000, Number(row, "memory_mib") / 1024, Number(row, gpus));

    private Problem OnNodes(IEnumerable<Service> services) =>
        new()
        {
            Hosts =
            [
                .. Read("openb_node_list_all_node.csv")
                    .Select(row => new Host
                    {
                        Name = row["sn"],
                        Capacity = SizeOf(row, "gpu"),
                        Labels = new Row { ["model"] = row["model"] },
                    }),
            ],
            Services = [.. services],
        };

    private IEnumerable<Row> Read(string file)
    {
        var lines = File.ReadAllLines(Path.Combine(folder.FullName, file));
        var columns = lines[0].Split(',');
        return lines.Skip(1).Select(line => columns.Zip(line.Split(',')).ToDictionary());
    }
}
