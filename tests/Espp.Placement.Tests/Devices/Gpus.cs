using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Objects.Manifest;

namespace Espp.Placement.Tests.Devices;

/// <summary>A driver, its class, slices and claims. A device costs 10 in class cheap and 40 in class dear.</summary>
internal static class Gpus
{
    public const string Driver = "gpu.example.com";

    public static World WithNodes(params ResourceSlice[] slices)
    {
        static ServiceClass Priced(string name, double price) =>
            Make.Class(name, 0).With(spec => spec with { HourlyPrice = new Dictionary<string, double> { [Driver] = price } });
        var nodes = slices.Select(slice => slice.NodeName).OfType<string>().Distinct().Select(name => Make.Node(name, 64));
        return new World(new() { LonePodDelay = TimeSpan.Zero }).Put(
            [Class(), Priced("cheap", 10), Priced("dear", 40), .. nodes, .. slices]
        );
    }

    public static DeviceClass Class(string name = Driver, string more = "") =>
        Read<DeviceClass>(
            $$"""{metadata: {name: {{name}} }, spec: {selectors: [{cel: {expression: 'device.driver == "{{Driver}}"'} }], {{more}} } }"""
        );

    /// <param name="devices">Each one's fields beside its name.</param>
    public static ResourceSlice Slice(string node, params IEnumerable<string> devices) =>
        Read<ResourceSlice>(
            $$"""
            metadata: {name: {{node}} }
            spec:
              driver: {{Driver}}
              nodeName: {{node}}
              pool: {name: {{node}}, generation: 1, resourceSliceCount: 1}
              devices: [{{string.Join(", ", devices.Select((fields, index) => $"{{name: d{index}, {fields}}}"))}}]
            """
        );

    public static ResourceSlice Slice(string node, int count, string fields = "") => Slice(node, Enumerable.Repeat(fields, count));

    public static string Model(string model, int numa = 0) => $"attributes: {{model: {{string: {model}}}, numa: {{int: {numa}}}}}";

    public static string Selecting(string cel) => $"selectors: [{{cel: {{expression: '{cel}'}}}}]";

    public static string OfModel(string model) => Selecting($"device.attributes[\"{Driver}\"].model == \"{model}\"");

    public static string Exactly(string fields) => $"requests: [{{name: gpu, exactly: {{deviceClassName: {Driver}, {fields}}}}}]";

    public static ResourceClaimTemplate Template(string name, string devices) =>
        Read<ResourceClaimTemplate>($"{{metadata: {{name: {name}}}, spec: {{spec: {{devices: {{{devices}}}}}}}}}");

    /// <summary>A gang whose pods may share nodes, and the template of their claims.</summary>
    public static ClusterObject[] Gang(string name, string className, int pods, string devices) =>
        [
            Template(name, devices),
            Using(
                name,
                className,
                pods,
                $"resourceClaims: [{{name: gpu, resourceClaimTemplateName: {name}}}], containers: [{{name: main}}]"
            ),
        ];

    public static ElasticService Using(string name, string className, int pods, string podSpec) =>
        Make.Service(name, className, pods, 0).Packed().WithTemplate($"spec: {{{podSpec}}}");

    public static string DevicesOf(this World world, string set) =>
        string.Join(
            ' ',
            world
                .Set(set)
                .Bound.SelectMany(pod => pod.Devices!.Claims)
                .SelectMany(claim => claim.Allocation?.Devices ?? [])
                .Select(device => $"{device.Id.Pool.Name}/{device.Id.Name}")
                .Order()
        );
}
