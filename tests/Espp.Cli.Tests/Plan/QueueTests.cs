using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

public sealed class QueueTests : CliTest
{
    [Fact]
    public async Task A_plan_shows_what_a_guarantee_would_reclaim_and_that_nothing_more_pays()
    {
        var file = Save(Classes, Node("a", 4), Running("rich", "gold", 4, "a"), Poor(), Queue("guarantee: {cpu: 4}"));

        var plan = (await Espp($"plan -f {file} -o json")).Json;

        Assert.Equal(["Evict", "Bind"], plan.Items("changes").Select(change => change.Text("action")));
        Assert.Equal(("4", "0"), (plan.Text("queues.0.used.cpu"), plan.Text("headroom")));
    }

    [Theory]
    [InlineData("guarantee: {cpu: 2}", "a guarantee of 4 cpu for team")]
    [InlineData("limit: {cpu: 2}", "a limit of 4 cpu for team, and a guarantee of 4 cpu for team")]
    public async Task Explain_names_the_queue_and_the_change_that_gets_a_set_in(string terms, string remedy)
    {
        var file = Save(Classes, Node("a", 4), Running("rich", "gold", 4, "a"), Poor(), Queue(terms));

        var answer = await Espp($"explain team/poor -f {file}");

        Assert.Matches($"Waits .*queue team(?s:.*)Queue +{remedy}\n", answer.Output);
    }

    [Fact]
    public Task A_queue_that_cannot_be_read_is_refused_by_field() =>
        AssertRefused($"plan -f {Save(Node("a", 4), Queue("guarantee: {cpu: lots}"))}", "spec.guarantee.cpu");

    private static string Poor() =>
        Service("poor", "silver", 1, 4).Replace("{name: poor }", "{name: poor, namespace: team}", StringComparison.Ordinal);

    private static string Queue(string terms) =>
        $$"""{ {{Ours}}, kind: ServiceQueue, metadata: {name: team}, spec: {namespaceSelector: {matchLabels: {kubernetes.io/metadata.name: team} }, {{terms}} } }""";
}
