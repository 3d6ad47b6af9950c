using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class QueueTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_Deployment_borrows_a_Job_reclaims_and_the_room_returns_when_the_Job_ends(Backend backend)
    {
        await Running(backend, [.. Nodes(2, cpu: 4), Queue("serving", guarantee: 4), Queue("batch", guarantee: 4)]);
        Cluster.Apply(Deployment("web", 8, In("serving", "platinum")));
        await UntilReady("web", 8);
        await UntilQueue("serving", used: "cpu=8", borrowed: "cpu=4", waiting: 0);

        // A ledger counts whole seconds.
        var borrowingSince = DateTimeOffset.Parse(Status("serving").Text("ledger.asOf")!, CultureInfo.InvariantCulture);
        await Eventually(() => Assert.True(DateTimeOffset.UtcNow >= borrowingSince.AddSeconds(1)));
        Cluster.Apply(Job("train", 4, In("batch", "silver")).Annotated("espp.dev/gang", "true"));

        await UntilReady("train", 4);
        await UntilQueue("serving", used: "cpu=4", borrowed: null, waiting: 4);
        await UntilQueue("batch", used: "cpu=4", borrowed: null, waiting: 0);
        await UntilSettled();
        Assert.Equal(["web", "web", "web", "web"], Disrupted);

        Cluster.Delete(ResourceKind.Job, "train");

        await UntilReady("web", 8);
        await UntilQueue("serving", used: "cpu=8", borrowed: "cpu=4", waiting: 0);
        Assert.NotEmpty(Status("serving").Items("ledger.months.0.hours"));
    }

    [Theory, EveryBackend]
    public async Task A_set_waits_at_a_limit_until_that_is_raised_and_a_faulty_queue_says_why(Backend backend)
    {
        var queue = Queue("team", guarantee: 1).Set("spec.limit.cpu", 2).Set("spec.parent", "nowhere");
        await Running(backend, Node("a", cpu: 8), queue, Service("shop", "gold", replicas: 1, cpu: 3));
        await UntilWaiting("shop", "queue team over its limit");
        await Eventually(() => Assert.Matches("^spec.parent: ", Status("team").Text("conditions.0.message") ?? ""));

        Cluster.Api.Patch(ResourceKind.ServiceQueue.Path(name: "team"), JsonPaths.With("spec.limit.cpu", 3));

        await UntilPlaced("shop");
    }

    private static JsonObject In(string queue, string serviceClass) =>
        Template(cpu: 1).Labelled("espp.dev/queue", queue).Annotated("espp.dev/service-class", serviceClass);

    private static JsonObject Queue(string name, int guarantee) =>
        Manifest(ResourceKind.ServiceQueue, name).Set("spec.namespaceSelector", new JsonObject()).Set("spec.guarantee.cpu", guarantee);

    private JsonNode? Status(string queue) => Cluster.Api.Find(ResourceKind.ServiceQueue.Path(name: queue)).At("status");

    private Task UntilQueue(string queue, string used, string? borrowed, long waiting) =>
        Eventually(() =>
        {
            var status = Status(queue);
            Assert.Equal(
                (used, borrowed, waiting),
                (status.Text("summary.used"), status.Text("summary.borrowed"), status.Number("waitingSets"))
            );
        });
}
