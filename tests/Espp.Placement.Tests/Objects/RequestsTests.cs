using Espp.Placement.Objects;

namespace Espp.Placement.Tests.Objects;

public sealed class RequestsTests
{
    private const string Resizing = "spec: {containers: [{name: a, resources: {requests: {cpu: 4}}}]}";

    [Theory]
    [InlineData("containers: [{resources: {requests: {cpu: 1}}}, {resources: {requests: {cpu: 250m}}}]", 1250)]
    [InlineData("containers: [{resources: {requests: {cpu: 500u}}}, {resources: {requests: {cpu: 400u}}}]", 1)]
    [InlineData("containers: [{resources: {limits: {cpu: 2}}}, {resources: {requests: {cpu: 0}, limits: {cpu: 2}}}]", 2000)]
    [InlineData(
        "containers: [{resources: {requests: {cpu: 1}}}], initContainers: [{resources: {requests: {cpu: 3}}}, {resources: {requests: {cpu: 2}}}]",
        3000
    )]
    [InlineData(
        "containers: [{resources: {requests: {cpu: 1}}}], initContainers: [{restartPolicy: Always, resources: {requests: {cpu: 2}}}]",
        3000
    )]
    [InlineData("initContainers: [{restartPolicy: Always, resources: {requests: {cpu: 1}}}, {resources: {requests: {cpu: 3}}}]", 4000)]
    [InlineData("initContainers: [{resources: {requests: {cpu: 3}}}, {restartPolicy: Always, resources: {requests: {cpu: 1}}}]", 3000)]
    [InlineData("containers: [{resources: {requests: {cpu: 1}}}], overhead: {cpu: 250m}", 1250)]
    [InlineData("containers: [{resources: {requests: {cpu: 1}}}], resources: {requests: {cpu: 5}}, overhead: {cpu: 1}", 6000)]
    [InlineData("containers: [{resources: {requests: {cpu: 1}}}], resources: {requests: {memory: 1Gi}}", 1000)]
    [InlineData("containers: [{resources: {requests: {cpu: 1}}}], resources: {limits: {cpu: 5}}", 1000)]
    [InlineData("containers: [{}], resources: {limits: {cpu: 5}}", 5000)]
    public void Requests_are_counted_as_kube_scheduler_counts_them(string spec, long millicores)
    {
        var requests = Manifest.Read<Pod>($"spec: {{{spec}}}").Requests;
        Assert.Equal((millicores, 1), (requests[Resources.Cpu], requests[Resources.Pods]));
    }

    [Theory]
    [InlineData("containerStatuses: [{name: a, resources: {requests: {cpu: 1}}}]", 4000)]
    [InlineData("containerStatuses: [{name: a, resources: {requests: {cpu: 6}}}]", 6000)]
    [InlineData("containerStatuses: [{name: a, resources: {requests: {cpu: 1}}, allocatedResources: {cpu: 7}}]", 7000)]
    [InlineData("containerStatuses: [{name: a, allocatedResources: {cpu: 7}}]", 4000)]
    [InlineData(
        "containerStatuses: [{name: a, resources: {requests: {cpu: 1}}}], conditions: [{type: PodResizePending, reason: Infeasible}]",
        1000
    )]
    [InlineData(
        "containerStatuses: [{name: a, resources: {requests: {cpu: 1}}}], conditions: [{type: PodResizePending, reason: Deferred}]",
        4000
    )]
    public void A_pod_in_a_resize_holds_the_larger_size(string status, long millicores) =>
        Assert.Equal(millicores, Manifest.Read<Pod>($"{{{Resizing}, status: {{{status}}}}}").Requests[Resources.Cpu]);
}
