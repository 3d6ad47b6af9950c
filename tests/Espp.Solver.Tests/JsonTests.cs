using System.Text.Json;
using Espp.Solver.Tests.Support;

namespace Espp.Solver.Tests;

public sealed class JsonTests
{
    private const string Sample = """
        {"hosts": [{"name": "a", "capacity": {"cpu": 4}}],
         "services": [{"name": "web", "items": [{"name": "pod", "size": {"cpu": 2}, "value": 1.5}]}]}
        """;

    [Fact]
    public void Every_field_survives_a_round_trip()
    {
        for (var seed = 0; seed < RandomProblems.Seeds; seed++)
        {
            var problem = new RandomProblems(seed, Features.All).Next();

            var parsed = ProblemJson.Parse(ProblemJson.Serialize(problem));

            Assert.Equal(Reflected(problem), Reflected(parsed));
        }

        static string Reflected(Problem problem) =>
            JsonSerializer.Serialize(new object[] { problem, problem.Rules.Select(rule => new object[] { rule.GetType().Name, rule }) });
    }

    [Theory]
    [InlineData("{\"hosts\"", "\uFEFF{\"hosts\"")]
    [InlineData("\"cpu\": 4", "\"cpu\": 4.0")]
    [InlineData("\"cpu\": 4", "\"cpu\": 0.4e1")]
    [InlineData("1.5", "1.5, \"count\": null, /* a note */")]
    public void Harmless_spellings_give_the_same_problem(string original, string spelling) =>
        Assert.Equal(
            ProblemJson.Serialize(ProblemJson.Parse(Sample)),
            ProblemJson.Serialize(ProblemJson.Parse(Sample.Replace(original, spelling, StringComparison.Ordinal)))
        );

    [Theory]
    [InlineData("1.5", "1.5, \"cuont\": 2", "services[0].items[0].cuont", "is not a known field")]
    [InlineData("1.5", "1.5, \"value\": 2", "services[0].items[0].value", "is given twice")]
    [InlineData("1.5", "\"1.5\"", "services[0].items[0].value", "must be a number")]
    [InlineData("1.5", "1e999", "services[0].items[0].value", "must be a finite number")]
    [InlineData("1.5", "1.5, \"count\": -1", "services[0].items[0].count", "must not be negative")]
    [InlineData("1.5", "1.5, \"count\": 2000000000", "services[0].items[0].count", "past its limit")]
    [InlineData(
        "1.5",
        "1.5, \"byHost\": {\"a\": {\"size\": {\"cpu\": -1}}}",
        "services[0].items[0].byHost.a.size.cpu",
        "must not be negative"
    )]
    [InlineData(", \"value\": 1.5", "", "services[0].items[0].value", "is missing")]
    [InlineData("\"cpu\": 4", "\"cpu\": 4.5", "hosts[0].capacity.cpu", "must be a whole number")]
    [InlineData("4}}", "4}}, {\"name\": \"a\", \"capacity\": {}}", "hosts[1].name", "is used twice")]
    [InlineData("\"web\"", "\"\\ud800\"", "services[0].name", "is not valid Unicode")]
    [InlineData("{\"hosts\"", "{\"rules\": [{\"kind\": \"far\"}], \"hosts\"", "rules[0].kind", "must be apart, near or spread")]
    [InlineData(
        "{\"hosts\"",
        "{\"quotas\": [{\"name\": \"q\", \"services\": [\"wbe\"], \"limit\": {}}], \"hosts\"",
        "quotas[0].services[0]",
        "no service \"wbe\""
    )]
    [InlineData("\"services\":", "\"services\"", "line 2, column 13", "is not valid JSON")]
    public void A_fault_is_named_with_its_path(string original, string faulty, string field, string fault)
    {
        var error = Assert.Throws<InvalidProblemException>(() =>
            ProblemJson.Parse(Sample.Replace(original, faulty, StringComparison.Ordinal))
        );

        Assert.Equal(field, error.Field);
        Assert.Contains(fault, error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public void Solve_checks_a_problem_built_in_code()
    {
        var problem = new Problem { Hosts = [], Services = [Build.Pending("web", 1, double.NaN)] };

        Assert.Equal("services[0].items[0].value", Assert.Throws<InvalidProblemException>(() => problem.Solve()).Field);
    }

    [Fact]
    public void A_solution_lists_hosts_by_service_and_item()
    {
        var solution = ProblemJson.Parse(Sample).Solve() with { Elapsed = default };

        Assert.Equal(
            """{"status":"feasible","value":1.5,"bound":1.5,"gap":0,"moves":0,"seconds":0,"placements":{"web":{"pod":["a"]}},"prices":{}}""",
            SolutionJson.Serialize(solution)
        );
    }
}
