using System.Text.Json.Nodes;
using Espp.Cli.Tests.Plan;
using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Explain;

public class ExplainTests : CliTest
{
    private static string[] Full =>
        [Classes, Class("platinum", 9), Node("a", 4, "pool: small"), Node("b", 4, "pool: small"), Running("held", "gold", 3, "a", "b")];

    [Fact]
    public async Task The_price_that_it_names_gets_the_service_in_and_a_lower_one_does_not()
    {
        var remedies = (await Explain("app", Save([.. Full, Service("app", "silver", 2, 4)]))).At("set.remedies")!;
        var factor = (double)remedies.At("price.factor")!;
        async Task<List<string>> ChangesAt(double price) =>
            PlanTests.Changes((await Espp($"plan -o json -f {Save([.. Full, Class("own", price), Service("app", "own", 2, 4)])}")).Json);

        Assert.Contains("Bind app", await ChangesAt(factor));
        Assert.Empty(await ChangesAt(Math.Round(factor * 0.98, 4)));
        Assert.Equal(8 * factor, (double)remedies.At("price.hourly")!, precision: 6);
        Assert.Equal(["ElasticService/default/held"], remedies.Texts("price.displaces"));
        Assert.Equal("platinum", remedies.Text("class"));
    }

    [Fact]
    public async Task On_a_large_cluster_the_price_is_as_exact_and_a_note_says_how_nodes_are_counted()
    {
        var others = Workload("apps/v1", "Deployment", "others", "replicas: 5000", 1).Replace("espp", "another", StringComparison.Ordinal);

        var explanation = await Explain("app", Save([.. Full, others, Service("app", "silver", 2, 4)]));

        // Evicting held costs 24.48, which is 3.06 times what app pays.
        var remedies = explanation.At("set.remedies")!;
        Assert.InRange((double)remedies.At("price.factor")!, 3.06, 3.1);
        Assert.Equal(("platinum", 2), (remedies.Text("class"), remedies.Number("nodes.0.count")));
        Assert.Contains("as if no other set bid for them", explanation.Text("notes.0"), StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_set_behind_the_cap_is_told_so_and_the_cap_that_it_names_gets_it_in()
    {
        var file = Save([.. Full, Service("app", "platinum", 2, 4)]);

        var set = (await Explain("app --max-disruptions 1", file)).At("set")!;
        var text = (await Espp($"explain app --max-disruptions 1 -f {file}")).Output;
        var raised = await Espp($"plan -o json --max-disruptions {set.Text("remedies.maxDisruptions")} -f {file}");

        Assert.Equal(("DisruptionLimit", 2), (set.Text("waits.reason"), set.Number("remedies.maxDisruptions")));
        Assert.Contains("  Limit  --max-disruptions 2\n", text, StringComparison.Ordinal);
        Assert.Contains("Bind app", PlanTests.Changes(raised.Json));
    }

    [Fact]
    public async Task Against_a_rival_for_free_room_it_names_the_rival_s_price_and_no_cost_of_eviction()
    {
        var file = Save(Classes, Node("a", 4), Service("rival", "gold", 1, 4), Service("app", "silver", 1, 4));

        var price = (await Explain("app", file)).At("set.remedies.price")!;

        Assert.InRange((double)price["factor"]!, 3, 3.04);
        Assert.Equal(["ElasticService/default/rival"], price.Texts("displaces"));
    }

    [Fact]
    public async Task The_reason_comes_first_and_each_remedy_once_with_no_progress_in_a_log()
    {
        var result = await Espp($"explain app -f {Save([.. Full, Service("app", "silver", 2, 4)])}");

        var firstWords = result.Output.Split('\n', StringSplitOptions.RemoveEmptyEntries).Select(line => line.TrimStart().Split(' ')[0]);
        Assert.Equal("Set Class Pods Waits Any Room Nodes Price Class What POOL 4", string.Join(' ', firstWords));
        Assert.Empty(result.Error);
    }

    [Fact]
    public async Task It_says_why_a_pod_gets_its_node_and_why_a_bound_pod_got_it()
    {
        var recorded = Pod("old", 1, "a")
            .Replace("labels:", "annotations: {espp.dev/node-choice: it was best}\n  labels:", StringComparison.Ordinal);
        var file = Save([Classes, Node("a", 1), Node("b", 4), recorded, Selecting("old", "silver", 1), Service("app", "silver", 1, 2)]);

        var (next, past) = (await Espp($"explain app -f {file}"), await Espp($"explain old -f {file}"));

        Assert.Contains("would be bound to b: no other node would take the pod", next.Output, StringComparison.Ordinal);
        Assert.Contains("a: it was best", past.Output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task The_room_that_it_names_gets_the_service_in()
    {
        var result = await Espp($"explain app -f {Save([.. Full, Service("app", "silver", 2, 4)])}");
        var grown = await Espp($"plan -o json -f {Save([.. Full, Node("a", 7), Node("b", 7), Service("app", "silver", 2, 4)])}");

        Assert.Contains("another 3 cpu free on each of a, b", result.Output, StringComparison.Ordinal);
        Assert.Equal(["Bind app", "Bind app"], PlanTests.Changes(grown.Json));
    }

    [Fact]
    public async Task New_nodes_are_counted_after_the_sets_that_would_outbid_it_for_them()
    {
        var file = Save(
            Classes,
            Node("a", 4),
            Running("held", "gold", 4, "a"),
            Service("rival", "gold", 1, 4),
            Service("app", "silver", 1, 4)
        );

        Assert.Equal(2, (await Explain("app", file)).Number("set.remedies.nodes.0.count"));
    }

    [Fact]
    public async Task No_price_is_named_where_none_would_help()
    {
        var result = await Espp(
            $"explain app -f {Save(Classes, Class("safe", 1, "preemptible: false"), Node("a", 4), Running("held", "safe", 4, "a"), Service("app", "gold", 1, 4))}"
        );

        Assert.DoesNotContain("  Price", result.Output, StringComparison.Ordinal);
        Assert.Contains("No price up to 1000 times its own gets it in", result.Output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task Each_protected_set_in_the_way_is_named_with_its_reason()
    {
        var meshed = Running("meshed", "silver", 4, "a")
            .Replace("nodeName: a", "nodeName: a, volumes: [{name: proxy, emptyDir: {}}]", StringComparison.Ordinal);
        string[] safe = [Class("safe", 1, "preemptible: false"), Running("held", "safe", 4, "b")];
        var file = Save([Classes, Node("a", 4), Node("b", 4), meshed, .. safe, Service("app", "gold", 1, 4)]);
        const string Shield =
            "pod meshed-a has emptyDir volume proxy: annotate it espp.dev/do-not-evict=false, or set evictLocalStorage on its class";

        var text = (await Espp($"explain app -f {file}")).Output;
        var inTheWay = (await Explain("app", file)).Items("set.protectedInTheWay");

        Assert.Contains(
            $"""
            These sets hold room that it could use, and may not be evicted:
              default/held    class safe is not preemptible
              default/meshed  {Shield}
            """,
            text,
            StringComparison.Ordinal
        );
        Assert.Equal(
            [("ElasticService/default/held", "class safe is not preemptible"), ("ElasticService/default/meshed", Shield)],
            inTheWay.Select(entry => (entry.Text("set")!, entry.Text("reason")!))
        );
        Assert.Equal(Shield, (await Explain("meshed", file)).Text("set.protection"));
    }

    [Fact]
    public async Task Victim_and_beneficiary_are_both_told_of_a_coming_eviction()
    {
        var file = Save([.. Full, Service("app", "platinum", 2, 4)]);

        Assert.Contains(
            "2 pods would be evicted to make room for default/app",
            (await Espp($"explain pod/held-a -f {file}")).Output,
            StringComparison.Ordinal
        );
        Assert.Contains(
            "2 pods of default/held would be evicted",
            (await Espp($"explain esvc/app -f {file}")).Output,
            StringComparison.Ordinal
        );
    }

    [Fact]
    public async Task A_past_eviction_comes_from_its_stored_plan_unless_it_never_happened()
    {
        static string Stored(string name, string state) =>
            $$"""
                {{Ours}}
                kind: PlacementPlan
                metadata: {name: {{name}}, creationTimestamp: "2026-01-02T03:04:05Z"}
                spec:
                  purpose: Optimize
                  value: 0.69
                  actions: [{type: Evict, set: ElasticService/default/app, pod: app-0, node: a, reason: evicted to make room for default/held}]
                status: {phase: Completed, actionStates: [{{state}}]}
                """;

        var output = (
            await Espp(
                $"explain app -f {Save([.. Full, Service("app", "silver", 2, 4), Stored("done", "Done"), Stored("dropped", "Skipped")])}"
            )
        ).Output;

        Assert.Contains(
            "1 pod evicted to make room for default/held (plan done, 2026-01-02 03:04:05 UTC)",
            output,
            StringComparison.Ordinal
        );
        Assert.DoesNotContain("dropped", output, StringComparison.Ordinal);
    }

    [Fact]
    public async Task A_core_is_worth_what_the_best_waiting_set_would_pay_for_it()
    {
        var crowded = Save(Classes, Node("a", 5, "pool: small"), Service("dear", "gold", 1, 3), Service("cheap", "silver", 1, 3));

        var pool = (await Explain("--pool-label pool", crowded)).At("pools.0");

        Assert.Equal("small", pool.Text("pool"));
        Assert.Equal(1, (double)pool.At("prices.cpu")!, tolerance: 0.001);
        Assert.Equal(0, (await Explain("", Save(Full))).Number("pools.0.prices.cpu"));
    }

    [Theory]
    [InlineData("hled", "namespace default has no service, PodGroup, workload or pod named hled. Did you mean held?")]
    [InlineData("team/held", "Namespace default has one: add -n default.")]
    [InlineData("other-a", "pod default/other-a is in no set: its scheduler is default-scheduler")]
    public Task A_wrong_name_gets_a_hint(string name, string message) =>
        AssertRefused($"explain {name} -f {Save([.. Full, Pod("other", 1, "a", "default-scheduler")])}", message);

    private async Task<JsonNode> Explain(string arguments, string file) => (await Espp($"explain {arguments} -f {file} -o json")).Json;
}
