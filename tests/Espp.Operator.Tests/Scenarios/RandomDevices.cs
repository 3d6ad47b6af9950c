using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using static Espp.Operator.Tests.Harness.DeviceManifests;

namespace Espp.Operator.Tests.Scenarios;

/// <summary>Nodes with whole, partitioned and shareable devices in sound and broken pools, some of them allocated, and pods that claim them.</summary>
internal sealed class RandomDevices(int seed)
{
    private const string Own = $"device.attributes[\"{Gpu}\"]";
    private const string Extended = "example.com/gpu";

    private static readonly string[] Models = ["a100", "h100", "t4"];

    private readonly Random random = new(seed);
    private readonly List<(string Node, string Device, bool IsShareable)> devices = [];
    private int named;

    public string[] Nodes { get; } = [.. Enumerable.Range(1, 6).Select(number => $"s{seed}-n{number}")];

    public static JsonObject[] Classes =>
        [
            GpuClass().Set("spec.extendedResourceName", Extended),
            GpuClass("fast.example.com").With("spec.selectors", $"[{Cel($"{Own}.model != \"t4\"")}]"),
        ];

    private bool HasBrokenPools => seed % 4 == 0;

    // kube-scheduler loses a partition's counters when a taint or a constraint refuses it, or when it is shareable and the search backtracks.
    // It then refuses nodes that could serve the pod, so partitions meet none of these here.
    private bool HasPartitions => seed % 3 == 0;

    public IEnumerable<JsonObject> NodesAndSlices() =>
        Nodes.SelectMany(name => Slices(name).Prepend(Chance(0.2) ? Node(name, cpu: 8).Offering(Extended, "2") : Node(name, cpu: 8)));

    /// <summary>Claims that hold devices already, each with its status.</summary>
    public List<(JsonObject Claim, JsonObject Status)> Allocations() =>
        [
            .. devices
                .Where(_ => Chance(0.2))
                .Select(device => (Claim(Chance(0.5) ? "count: 1" : "allocationMode: All"), AllocationOf(device))),
        ];

    /// <summary>A pod, after the new claims that it names.</summary>
    public List<JsonObject> PodWithClaims(IReadOnlyList<string> allocated)
    {
        var claims = Enumerable.Range(0, Chance(0.2) ? 2 : 1).Select(_ => RandomClaim()).ToList();
        var names = claims
            .Select(claim => claim.Text("metadata.name")!)
            .Concat(allocated.Count > 0 && Chance(0.08) ? [OneOf([.. allocated])] : []);
        var template = Template(cpu: 1)
            .Set("spec.schedulerName", "default-scheduler")
            .With("spec.resourceClaims", $"[{string.Join(", ", names.Select(name => $"{{name: {name}, resourceClaimName: {name}}}"))}]");
        if (Chance(0.15))
        {
            var resource = OneOf([Extended, "deviceclass.resource.kubernetes.io/fast.example.com"]);
            template.Items("spec.containers").First().With("resources.limits", $"{{{resource}: '{random.Next(1, 4)}'}}");
        }

        return [.. claims, Pod(NextName(), template)];
    }

    private static string Cel(string expression) => $"{{cel: {{expression: '{expression}'}}}}";

    private static string Listed(IEnumerable<string> items) => $"[{string.Join(", ", items)}]";

    private bool Chance(double probability) => random.NextDouble() < probability;

    private T OneOf<T>(T[] choices) => choices[random.Next(choices.Length)];

    private string NextName() => $"s{seed}-{++named}";

    private JsonObject Claim(string request) =>
        Manifest(ResourceKind.ResourceClaim, NextName()).Set("spec", ClaimTemplate("any", request).At("spec.spec"));

    private JsonObject AllocationOf((string Node, string Device, bool IsShareable) device)
    {
        var share = device.IsShareable
            ? $"shareID: '{new Guid(++named, 0, 0, new byte[8])}', consumedCapacity: {{memory: {OneOf([8, 16, 32])}Gi}}"
            : "";
        return new JsonObject()
            .With("status.reservedFor", "[{apiGroup: example.com, resource: holders, name: holder, uid: holder}]")
            .With(
                "status.allocation.devices.results",
                $"[{{request: gpu, driver: {Gpu}, pool: {device.Node}, device: {device.Device}, {share}}}]"
            )
            .With(
                "status.allocation.nodeSelector",
                $"{{nodeSelectorTerms: [{{matchFields: [{{key: metadata.name, operator: In, values: [{device.Node}]}}]}}]}}"
            );
    }

    private List<JsonObject> Slices(string node)
    {
        var isPartitioned = HasPartitions && Chance(0.7);
        var isShareable = !isPartitioned && Chance(0.4);
        var parts = Enumerable
            .Range(0, random.Next(1, 3))
            .Select(part =>
                (
                    "spec.devices",
                    Listed(
                        Enumerable.Range(0, random.Next(1, 5)).Select(index => Device(node, $"d{part}-{index}", isPartitioned, isShareable))
                    )
                )
            )
            .ToList();
        if (isPartitioned)
        {
            parts.Add(
                ("spec.sharedCounters", "[{name: g0, counters: {memory: {value: 40Gi}}}, {name: g1, counters: {memory: {value: 40Gi}}}]")
            );
        }

        var count = parts.Count + (HasBrokenPools && Chance(0.3) ? 1 : 0);
        var current = parts.Select(part =>
            Gpus(node, 0)
                .Set("spec.devices", null)
                .With(part.Item1, part.Item2)
                .Set("spec.pool.generation", 2)
                .Set("spec.pool.resourceSliceCount", count)
        );
        return current.Concat(Chance(0.15) ? [Gpus(node, 8)] : []).Select(slice => slice.Set("metadata.name", NextName())).ToList();
    }

    private string Device(string node, string name, bool isPartitioned, bool isShareable)
    {
        devices.Add((node, name, isShareable));
        var policy = OneOf(
            [
                "",
                "requestPolicy: {default: 8Gi, validValues: [8Gi, 16Gi, 32Gi]}",
                "requestPolicy: {default: 4Gi, validRange: {min: 4Gi, max: 32Gi, step: 4Gi}}",
            ]
        );
        string[] attributes =
        [
            $"model: {{string: {OneOf(Models)}}}",
            $"cuda: {{version: {OneOf(["11.8.0", "12.4.1", "12.10.0-rc.1"])}}}",
            .. Chance(0.9) ? [$"other.io/numa: {{int: {random.Next(2)}}}"] : Array.Empty<string>(),
        ];
        string?[] fields =
        [
            $"name: {name}, attributes: {{{string.Join(", ", attributes)}}}",
            $"capacity: {{memory: {{value: {OneOf([40, 80])}Gi, {(isShareable ? policy : "")}}}}}",
            isShareable ? "allowMultipleAllocations: true" : null,
            isPartitioned
                ? $"consumesCounters: [{{counterSet: g{random.Next(2)}, counters: {{memory: {{value: {OneOf([10, 20, 20, 40])}Gi}}}}}}]"
                : null,
            !isPartitioned && Chance(0.15)
                ? $"taints: [{{key: {OneOf(["hot", "old"])}, value: x, effect: {OneOf(["NoSchedule", "NoExecute", "None"])}}}]"
                : null,
        ];
        return $"{{{string.Join(", ", fields.OfType<string>())}}}";
    }

    // kube-scheduler gives up on the whole pod where "all" meets a constraint or a broken pool, and we only on that node.
    private JsonObject RandomClaim()
    {
        var isConstrained = !HasPartitions && Chance(0.5);
        string Request(int index) =>
            Chance(0.25)
                ? $"{{name: r{index}, firstAvailable: [{{name: a, {Fields(false)}}}, {{name: b, {Fields(false)}}}]}}"
                : $"{{name: r{index}, exactly: {{{Fields(mayAskForAll: !isConstrained && !HasBrokenPools)}}}}}";
        var constraint =
            $"{{matchAttribute: {OneOf(["other.io/numa", $"{Gpu}/model", $"{Gpu}/cuda"])}, requests: {OneOf(["[]", "[r0]"])}}}";
        return Manifest(ResourceKind.ResourceClaim, NextName())
            .With("spec.devices.requests", Listed(Enumerable.Range(0, Chance(0.3) ? 2 : 1).Select(Request)))
            .With("spec.devices.constraints", isConstrained ? $"[{constraint}]" : "[]");
    }

    private string Fields(bool mayAskForAll)
    {
        var selector = OneOf([
            $"{Own}.model == \"{OneOf(Models)}\"",
            $"{Own}.model.matches(\"^[ah]100$\")",
            $"device.capacity[\"{Gpu}\"].memory.compareTo(quantity(\"50G\")) >= 0",
            $"cel.bind(g, {Own}, g.cuda.isGreaterThan(semver(\"12.4.1\")) || g.model in [\"t4\"])",
            "device.attributes[\"other.io\"].?numa.orValue(1) == 1",
            "has(device.attributes[\"other.io\"].numa) && size(device.attributes[\"none.io\"]) == 0",
            "!device.allowMultipleAllocations",
        ]);
        string?[] fields =
        [
            $"deviceClassName: {(Chance(0.01) ? "absent" : OneOf([Gpu, Gpu, "fast.example.com"]))}",
            mayAskForAll && Chance(0.12) ? "allocationMode: All" : $"count: {OneOf([1, 1, 1, 2, 2, 3])}",
            Chance(0.5) ? $"selectors: [{Cel(selector)}]" : null,
            Chance(0.3)
                ? $"tolerations: [{OneOf(["{operator: Exists}", "{key: hot, value: x}", "{key: old, operator: Exists, effect: NoSchedule}"])}]"
                : null,
            Chance(0.3) ? $"capacity: {{requests: {{memory: {OneOf([3, 10, 20, 36, 60])}Gi}}}}" : null,
        ];
        return string.Join(", ", fields.OfType<string>());
    }
}
