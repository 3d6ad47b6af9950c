using Espp.Cli.Tests.Support;
using Espp.Manifests;
using static Espp.Cli.Tests.Support.Yaml;

namespace Espp.Cli.Tests.Plan;

/// <summary>The files of examples/workloads, whose pods each ask for one core.</summary>
public sealed class WorkloadTests : CliTest
{
    [Theory]
    [InlineData("job", "job/sweep", 4, 4)]
    [InlineData("deployment", "deploy/shards", 3, 3)]
    [InlineData("statefulset", "sts/quorum", 3, 3)]
    [InlineData("jobset", "jobset/pretrain", 4, 1)]
    [InlineData("leaderworkerset", "lws/inference", 2, 2)]
    [InlineData("raycluster", "raycluster/tuning", 3, 3)]
    [InlineData("pytorchjob", "pytorchjobs/finetune", 4, 4)]
    [InlineData("mpijob", "mpijob/solver", 4, 3)]
    [InlineData("trainjob", "trainjob/distill", 4, 4)]
    [InlineData("volcano-job", "vcjob/ranking", 4, 4)]
    [InlineData("spark", "pg/etl", 4, 1)]
    public async Task An_example_starts_only_with_room_for_its_minimum_and_explain_says_what_is_missing(
        string file,
        string name,
        int cpu,
        int binds
    )
    {
        var plan = await Espp($"plan -o json -f {Example(file)} -f {Save(Node("a", cpu))}");
        var explanation = await Espp($"explain {name} -o json -f {Example(file)} -f {Save(Node("a", cpu - 1))}");

        Assert.Equal(binds, plan.Json.Items("changes").Count());
        Assert.Empty(explanation.Json.Items("set.next"));
        Assert.Equal("InsufficientRoom", explanation.Json.Text("set.waits.reason"));
        Assert.NotEmpty(explanation.Json.Items("set.remedies.nodes"));
    }

    [Fact]
    public async Task Explain_finds_the_class_that_would_get_a_gang_in()
    {
        var cluster = Save(Classes, Node("a", 4), Running("old", "silver", 4, "a"));

        var explanation = await Espp($"explain jobset/pretrain -o json -f {Example("jobset")} -f {cluster}");

        Assert.Equal("gold", explanation.Json.Text("set.remedies.class"));
    }

    [Theory]
    [InlineData("", 0)]
    [InlineData("--scheduler-name other --scheduler-name volcano", 1)]
    public async Task Plan_answers_to_further_scheduler_names(string flags, int binds)
    {
        var plan = await Espp($"plan -o json --adopt=false {flags} -f {Save(Node("a", 4), Pod("web", 1, null, scheduler: "volcano"))}");

        Assert.Equal(binds, plan.Json.Items("changes").Count());
    }

    [Fact]
    public Task A_list_of_scheduler_names_in_one_flag_is_refused() =>
        AssertRefused("plan --scheduler-name espp,volcano", "--scheduler-name: 'espp,volcano' is not one name");

    [Fact]
    public Task A_bad_count_is_refused_by_its_field() =>
        AssertRefused(
            $"plan -f {Save("{apiVersion: jobset.x-k8s.io/v1alpha2, kind: JobSet, metadata: {name: bad}, spec: {replicatedJobs: [{replicas: -1}]}}")}",
            "JobSet bad: spec.replicatedJobs[0].replicas: must not be negative"
        );

    private string Example(string name) =>
        Save(
            EmbeddedFiles
                .In(typeof(Common.Examples).Assembly, "examples/workloads/")
                .Single(file => Path.GetFileName(file.Name) == $"{name}.yaml")
                .Text
        );
}
