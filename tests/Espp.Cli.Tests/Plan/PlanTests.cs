using System.Text.Json.Nodes;
using System.Text.RegularExpressions;
using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

public class PlanTests : CliTest
{
    /// <summary>Each node has 2 cores free, and the newcomer needs 4.</summary>
    private static string[] Fragmented =>
        [
            Classes,
            Node("a", 4),
            Node("b", 4),
            Running("left", "silver", 2, "a"),
            Running("right", "silver", 2, "b"),
            Service("wide", "silver", 1, 4),
        ];

    [Fact]
    public async Task It_binds_what_pays_most_and_says_why_the_rest_wait()
    {
        var file = Save(
            Classes,
            Node("a", 4),
            Node("b", 4),
            Service("cheap", "silver", 2, 4),
            Service("dear", "gold", 2, 3),
            Service("huge", "gold", 3, 1)
        );

        Assert.Equal(
            """
            ACTION  SET           CLASS  PODS  NODES  WHY
            bind    default/dear  gold   2     a, b

            WAITING        CLASS   PODS  REASON            MESSAGE
            default/cheap  silver  0/2   Outbid            outbid
            default/huge   gold    0/3   InsufficientRoom  component main needs 3 distinct nodes

            Cluster      2 nodes, 3 sets, 2 left waiting
            Plan         bind 2 pods
            Value now    0.00 an hour
            Value after  18.00 an hour (+18.00)
            Proven gap   0%: no further change pays for itself

            """,
            Regex.Replace((await Espp($"plan -f {file}")).Output, "(?<=outbid|3 distinct nodes).*", "")
        );
    }

    [Fact]
    public async Task Pods_without_timestamps_are_old_enough_to_evict()
    {
        var plan = await PlanOf(Save(Classes, Node("a", 4), Running("cheap", "silver", 4, "a"), Service("dear", "gold", 1, 4)));

        Assert.Equal(["Evict cheap", "Bind dear"], Changes(plan));
        Assert.Equal("evicted to make room for default/dear", plan.Text("changes.0.reason"));
        Assert.Equal((4, 12), (plan.Number("valueNow"), plan.Number("valueAfter")));
    }

    [Fact]
    public async Task Pods_without_timestamps_have_not_been_starving()
    {
        // An aged bid would be doubled, and win.
        var plan = await PlanOf(Save(Classes, Class("bronze", 1.5), Node("a", 4), Pod("old", 4, null), Service("new", "bronze", 1, 4)));

        Assert.Equal(["Bind new"], Changes(plan));
    }

    [Theory]
    [InlineData("minAvailable: 1", 0)]
    [InlineData("maxUnavailable: 0", 0)]
    [InlineData("maxUnavailable: 50%", 2)]
    public async Task A_budget_without_a_status_allows_what_its_spec_does(string rule, int changes)
    {
        var budget =
            $"{{apiVersion: policy/v1, kind: PodDisruptionBudget, metadata: {{name: b}}, spec: {{{rule}, selector: {{matchLabels: {{app: cheap}}}}}}}}";

        var plan = await PlanOf(Save(Classes, Node("a", 4), Running("cheap", "silver", 4, "a"), Service("dear", "gold", 1, 4), budget));

        Assert.Equal(changes, Changes(plan).Count);
        Assert.Equal(changes == 0 ? "DisruptionBudget" : "Outbid", plan.Text("waiting.0.reason"));
    }

    [Fact]
    public async Task A_move_is_one_change()
    {
        var plan = await PlanOf(Save(Fragmented));

        Assert.Equal(["Move", "Bind"], plan.Items("changes").Select(change => change.Text("action")));
        Assert.Equal(plan.Text("changes.0.from"), plan.Text("changes.1.to"));
    }

    [Fact]
    public async Task A_high_alpha_forbids_a_move_that_gains_little()
    {
        var file = Save([Class("tin", 0.25), .. Fragmented[..^1], Service("wide", "tin", 1, 4)]);

        Assert.Equal(2, Changes(await PlanOf(file, "--alpha 0.1")).Count);
        Assert.Empty(Changes(await PlanOf(file, "--alpha 1")));
    }

    [Fact]
    public async Task The_gap_shows_what_a_cap_on_disruptions_leaves_undone()
    {
        var plan = await PlanOf(
            Save(
                Classes,
                Node("a", 4),
                Node("b", 4),
                Running("x", "silver", 4, "a"),
                Running("y", "silver", 4, "b"),
                Service("p", "gold", 1, 4),
                Service("q", "gold", 1, 4)
            ),
            "--max-disruptions 1 --min-gain 0 --eviction-cost 0"
        );

        Assert.Equal(16, plan.Number("valueAfter"));
        Assert.Equal(8, (double)plan["headroom"]!, tolerance: 0.1);
        Assert.Equal(50, (double)plan["gap"]!, tolerance: 1);
    }

    [Theory]
    [InlineData("apps/v1", "Deployment", "replicas: 2")]
    [InlineData("apps/v1", "StatefulSet", "replicas: 2")]
    [InlineData("batch/v1", "Job", "parallelism: 5, completions: 2")]
    public async Task A_workload_whose_pods_are_absent_gives_them(string apiVersion, string kind, string spec)
    {
        var plan = await PlanOf(
            Save(Classes, Node("a", 4), Node("b", 4), Node("c", 4), Selecting("app", "gold", 2), Workload(apiVersion, kind, "app", spec, 1))
        );

        Assert.Equal(["Bind app", "Bind app"], Changes(plan));
        Assert.Empty(plan.Items("waiting"));
    }

    [Fact]
    public async Task A_deployment_gives_only_the_pods_that_it_lacks()
    {
        var plan = await PlanOf(
            Save(
                Classes,
                Node("a", 4),
                Node("b", 4),
                Selecting("app", "gold", 2),
                Pod("app", 1, "a"),
                Workload("apps/v1", "Deployment", "app", "replicas: 2", 1)
            )
        );

        Assert.Equal("b", Assert.Single(plan.Items("changes")).Text("to"));
        Assert.Empty(plan.Items("waiting"));
    }

    [Fact]
    public async Task A_drain_moves_other_schedulers_pods_first_and_repairs_ours_in_what_is_left()
    {
        var file = Save(
            Classes,
            Node("a", 4),
            Node("b", 4),
            Node("c", 3),
            Running("app", "gold", 1, "a"),
            Pod("other", 3, "a", "default-scheduler"),
            Running("big", "gold", 1, "b")
        );

        var plan = await PlanOf(file, "--drain a");

        Assert.Equal(["Bind app"], Changes(plan));
        Assert.Equal("c", plan.Text("changes.0.to"));
        Assert.Contains("1 pod of other schedulers would take room elsewhere", plan.Text("notes.0"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_drain_that_breaks_a_set_shows_the_loss()
    {
        var plan = await PlanOf(Save(Classes, Node("a", 4), Node("b", 4), Running("app", "gold", 1, "a", "b")), "--drain a");

        Assert.Equal((6, 0, 6), (plan.Number("valueNow"), plan.Number("valueAfter"), plan.Number("valueWithoutWhatIf")));
        Assert.EndsWith(
            "after 1m, any waiting set may take the room of 1 pod of it",
            plan.Text("waiting.0.message"),
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task A_set_stuck_in_a_rollout_is_told_of_no_deadline()
    {
        var revised = Pod("app", 9, null).Replace("abc", "def", StringComparison.Ordinal);

        var plan = await PlanOf(Save(Classes, Node("a", 4), Selecting("app", "gold", 2), Pod("app", 1, "a"), revised));

        Assert.Equal("InsufficientRoom", plan.Text("waiting.0.reason"));
        Assert.DoesNotContain("may take the room", plan.Text("waiting.0.message"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task Added_nodes_let_in_what_waited_for_them()
    {
        var plan = await PlanOf(Save(Classes, Node("a", 4, "kubernetes.io/hostname: a"), Service("app", "gold", 3, 4)), "--add-nodes a=2");

        Assert.Equal(["a", "a-new-1", "a-new-2"], plan.Items("changes").Select(change => change.Text("to")).Order());
        Assert.Equal((36, 0), (plan.Number("valueAfter"), plan.Number("valueWithoutWhatIf")));
    }

    [Fact]
    public async Task The_saved_problem_solves_to_the_same_value()
    {
        var plan = await PlanOf(
            Save(Classes, Node("a", 4), Node("b", 4), Service("cheap", "silver", 2, 4), Service("dear", "gold", 2, 3)),
            "--save-problem p.json"
        );

        var solution = (await Espp("solve p.json -o json")).Json;

        Assert.Equal((double)plan["valueAfter"]!, (double)solution["value"]!, precision: 6);
    }

    [Fact]
    public async Task A_cluster_that_does_not_use_us_is_shown_as_if_it_did()
    {
        var file = Save(
            Node("a", 4),
            Node("b", 4),
            Pod("left", 2, "a", "default-scheduler"),
            Pod("right", 2, "b", "default-scheduler"),
            Pod("wide", 4, null, "default-scheduler")
        );

        var plan = await PlanOf(file);

        Assert.Equal(["Move", "Bind"], plan.Items("changes").Select(change => change.Text("action")));
        Assert.Equal("ElasticService/default/wide", plan.Text("changes.1.set"));
        Assert.Empty(Changes(await PlanOf(file, "--adopt=false")));
    }

    internal static List<string> Changes(JsonNode plan) =>
        [.. plan.Items("changes").Select(change => $"{change["action"]} {change.Text("set")!.Split('/')[^1]}")];

    private async Task<JsonNode> PlanOf(string file, string flags = "") => (await Espp($"plan -f {file} -o json {flags}")).Json;
}
