using Espp.Cli.Tests.Support;
using Espp.Manifests;

namespace Espp.Cli.Tests.Plan;

public sealed class DeviceTests : CliTest
{
    private string Example =>
        string.Join(' ', EmbeddedFiles.In(typeof(Common.Examples).Assembly, "examples/gpus/").Select(file => $"-f {Save(file.Text)}"));

    [Fact]
    public async Task The_example_gets_the_rack_with_the_large_GPUs_and_pays_for_them()
    {
        var plan = (await Espp($"plan {Example} -o json")).Json;

        Assert.Equal(["b-1", "b-1", "b-2", "b-2"], plan.Items("changes").Select(change => change.Text("to")).Order());
        Assert.Equal("3.728", plan.Text("valueAfter"));
    }

    [Fact]
    public async Task Added_nodes_bring_their_models_devices()
    {
        var plan = (await Espp($"plan {Example} --drain b-1 --add-nodes b-2=1 -o json")).Json;

        Assert.Equal(["b-2", "b-2", "b-2-new-1", "b-2-new-1"], plan.Items("changes").Select(change => change.Text("to")).Order());
    }

    [Fact]
    public async Task Explain_prices_a_DeviceClass_that_is_short()
    {
        var rival = Save(
            """
            apiVersion: apps/v1
            kind: Deployment
            metadata: {name: rival}
            spec:
              replicas: 9
              template: {spec: {schedulerName: espp, containers: [{name: main, resources: {limits: {deviceclass.resource.kubernetes.io/gpu.nvidia.com: 1}}}]}}
            """
        );

        var answer = (await Espp($"explain {Example} -f {rival} -o json")).Json;

        Assert.InRange((double)answer["pools"]![0]!["prices"]!["gpu.nvidia.com"]!, 0.5, 1.5);
    }
}
