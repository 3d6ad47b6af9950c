using Espp.Solver;

namespace Espp.Benchmarks.Races;

/// <summary>A problem's GPUs as devices in ResourceSlices, which pods claim through templates.</summary>
internal static class RaceDevices
{
    private const string Class = "gpu.nvidia.com";
    private const string Api = "/apis/resource.k8s.io/v1";

    public static IEnumerable<Creation> Of(Problem problem)
    {
        var selector = new { Cel = new { Expression = $"device.driver == '{Class}' && device.attributes['{Class}'].type == 'gpu'" } };
        var counts = problem.Services.SelectMany(service => service.Items).Select(GpusOf).Where(count => count > 0).Distinct();
        return
        [
            new($"{Api}/deviceclasses", new { Metadata = new { Name = Class }, Spec = new { Selectors = new[] { selector } } }),
            .. counts.Select(Template),
            .. problem.Hosts.Where(host => host.Capacity.GetValueOrDefault("gpu") > 0).Select(Slice),
        ];
    }

    public static object[]? ClaimsOf(Item item) =>
        GpusOf(item) > 0 ? [new { Name = "gpu", ResourceClaimTemplateName = $"gpus-{GpusOf(item)}" }] : null;

    private static long GpusOf(Item item) => item.Size.GetValueOrDefault("gpu");

    private static Creation Template(long count)
    {
        var request = new { Name = "gpu", Exactly = new { DeviceClassName = Class, Count = count } };
        return new(
            $"{Api}/namespaces/default/resourceclaimtemplates",
            new { Metadata = new { Name = $"gpus-{count}" }, Spec = new { Spec = new { Devices = new { Requests = new[] { request } } } } }
        );
    }

    private static Creation Slice(Host host)
    {
        var devices = Enumerable
            .Range(0, (int)host.Capacity["gpu"])
            .Select(index => new
            {
                Name = $"gpu-{index}",
                Attributes = new { Type = new { String = "gpu" }, Index = new { Int = index } },
            });
        var pool = new { host.Name, Generation = 1, ResourceSliceCount = 1 };
        return new(
            $"{Api}/resourceslices",
            new
            {
                Metadata = new { host.Name },
                Spec = new
                {
                    Driver = Class,
                    NodeName = host.Name,
                    Pool = pool,
                    Devices = devices,
                },
            }
        );
    }
}
