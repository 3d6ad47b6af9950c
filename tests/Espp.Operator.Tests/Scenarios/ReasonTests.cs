using Espp.Manifests;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Scenarios;

public sealed class ReasonTests : OperatorScenario
{
    [Theory, EveryBackend]
    public async Task A_set_without_room_says_what_is_missing_in_a_condition_and_an_event(Backend backend)
    {
        const string Reason = "needs 5 distinct nodes with 7 cpu free; 3 have it";

        await Running(
            backend,
            [
                .. Nodes(5, cpu: 8),
                ForeignPod("one", on: "node-1", cpu: 2),
                ForeignPod("two", on: "node-2", cpu: 2),
                Service("big", "gold", replicas: 5, cpu: 7),
            ]
        );

        await UntilWaiting("big", Reason);
        await Eventually(() => Assert.Contains(EventsOf("big"), message => message.Contains(Reason, StringComparison.Ordinal)));
        Assert.DoesNotContain(EverBound, pod => pod.Labels["app"] == "big");
    }

    [Theory, EveryBackend]
    public async Task A_set_that_was_outbid_says_so(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        await Place(Service("rich", "platinum", replicas: 2, cpu: 4));

        Cluster.Apply(Service("poor", "silver", replicas: 2, cpu: 4));

        await UntilWaiting("poor", "outbid");
    }

    [Theory, EveryBackend]
    public async Task A_member_that_fits_names_the_member_and_the_constraint_that_block_it(Backend backend)
    {
        var blocked = Component("db", 1, Template(cpu: 1).With("spec.nodeSelector", "{disk: ssd}"));

        await Running(
            backend,
            [.. Nodes(3, cpu: 4), Service("shop", "gold", Component("web", 2, Template(cpu: 1).Labelled("app", "web")), blocked)]
        );

        await Eventually(() =>
        {
            Assert.Equal(2, Cluster.Pods("web").Count);
            Assert.All(Cluster.Pods("web"), pod => Assert.Matches(@"(?i)\bdb\b.*selector", SchedulingOf(pod).Text("message") ?? ""));
        });
    }

    [Theory, EveryBackend]
    public async Task Pods_are_Unschedulable_for_lack_of_room_and_only_for_that(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 4),
            Service("roomless", "gold", replicas: 2, cpu: 3),
            Service("incomplete", "gold", Selecting("incomplete", 2)),
            Pod("incomplete", Template(cpu: 1).Labelled("app", "incomplete")),
            Pod("classless", Template(cpu: 1).Labelled("app", "classless").Annotated("espp.dev/service-class", "absent"))
        );

        await Eventually(() => Assert.Equal(4, Cluster.Pods().Count(pod => SchedulingOf(pod).Text("status") == "False")));

        Assert.All(Cluster.Pods(), pod =>
            Assert.Equal(pod.Labels["app"] == "roomless", SchedulingOf(pod).Text("reason") == "Unschedulable")
        );
    }

    [Theory, EveryBackend]
    public async Task A_constraint_that_cannot_be_honoured_is_refused_by_name(Backend backend)
    {
        var template = Template(cpu: 1).With("spec.resourceClaims", "[{name: gpu, resourceClaimName: gpu}]");
        await Running(backend, Node("a", cpu: 4));
        Cluster.SkipUnlessPodsKeep("spec.resourceClaims", template);

        Cluster.Apply(Service("train", "gold", 1, template));

        await UntilWaiting("train", "resource ?claims");

        Assert.Empty(EverBound);
    }

    [Theory, EveryBackend]
    public async Task Bad_objects_are_reported_and_stall_no_other(Backend backend)
    {
        await Running(
            backend,
            Node("a", cpu: 8).Annotated("espp.dev/opening-cost", "plenty"),
            Service("no-class", "absent", replicas: 1, cpu: 1),
            Service("bad-zone", "gold", replicas: 1, cpu: 1)
                .With("spec.components.0.elasticity.schedules", "[{cron: '0 8 * * *', timeZone: Mars/Olympus, duration: 1h, replicas: 2}]"),
            Service("bad-quantity", "gold", 1, Template(cpu: 1).Set("spec.containers.0.resources.requests.cpu", "lots")),
            Service("bad-template", "gold", Component("main", 1, JsonPaths.With("spec", "text"))),
            Service(
                "no-volume",
                "gold",
                1,
                Template(cpu: 1).With("spec.volumes", "[{name: data, persistentVolumeClaim: {claimName: missing}}]")
            )
        );

        await Place(Service("good", "gold", replicas: 1, cpu: 1));

        await UntilWaiting("no-class", "absent");
        await UntilWaiting("bad-zone", "timeZone");
        await UntilWaiting("bad-quantity", "quantit|lots|resources");
        await UntilWaiting("bad-template", "spec");
        await UntilWaiting("no-volume", "missing");
        Assert.Single(EverBound);
    }

    [Theory, EveryBackend]
    public async Task An_unchanged_cluster_gets_no_write_even_from_a_new_leader(Backend backend)
    {
        await Given(backend, [.. Tiers(), .. Nodes(3, cpu: 4)]);
        var first = await StartOperator();
        await Place(Service("running", "gold", replicas: 3, cpu: 3));
        Cluster.Apply(Service("outbid", "silver", replicas: 2, cpu: 3), Service("too-big", "silver", replicas: 1, cpu: 9));
        await UntilWaiting("outbid", "outbid");
        await UntilWaiting("too-big");

        await UntilSettled();
        var writes = Operator.Writes.Count;
        await first.DisposeAsync();
        await StartOperator();

        await UntilSettled();
        Assert.Empty(Operator.Writes.Skip(writes));
    }

    [Theory, EveryBackend]
    public async Task A_new_node_that_changes_no_reason_rewrites_no_status(Backend backend)
    {
        await Running(
            backend,
            [.. Nodes(3, cpu: 4), .. Enumerable.Range(1, 5).Select(number => Service($"waiting-{number}", "gold", replicas: 3, cpu: 16))]
        );
        await UntilWaiting("waiting-5");
        await UntilSettled();
        var writes = Operator.Writes.Count;

        Cluster.Apply(Node("new", cpu: 16));

        await UntilSettled();
        Assert.Empty(Operator.Writes.Skip(writes));
    }

    [Theory, EveryBackend]
    public async Task Binds_do_not_wait_for_status_writes(Backend backend)
    {
        await Running(backend, Nodes(2, cpu: 4));
        var statuses = Operator.Hold(request =>
            request.IsWrite
            && request.Path.Contains("/waiting-", StringComparison.Ordinal)
            && request.Path.EndsWith("/status", StringComparison.Ordinal)
        );
        Cluster.Apply(Enumerable.Range(1, 40).Select(number => Service($"waiting-{number}", "gold", replicas: 1, cpu: 16)));
        await statuses.UntilStruck();

        Cluster.Apply(Service("urgent", "gold", replicas: 2, cpu: 1));

        await UntilReady("urgent", 2);
        statuses.Lift();
    }

    private IEnumerable<string> EventsOf(string name) =>
        Cluster
            .List(ResourceKind.Event)
            .Where(found => found.Text("involvedObject.name") == name)
            .Select(found => found.Text("message") ?? "");
}
