using System.CommandLine;

namespace Espp.Benchmarks.Answers;

/// <summary>Times <c>espp plan</c> and <c>espp explain</c> on a saved cluster.</summary>
internal static class AnswersCommand
{
    public static Command Create()
    {
        var executable = Executable.Option();
        var nodes = new Option<int[]>("--nodes")
        {
            Description = "The sizes of the clusters.",
            DefaultValueFactory = _ => [100, 500, 5000],
            AllowMultipleArgumentsPerToken = true,
        };
        var seed = new Option<int>("--seed") { DefaultValueFactory = _ => 1 };
        var command = new Command("answers", "How soon plan and explain answer for a full cluster.") { executable, nodes, seed };
        command.SetAction(parsed =>
        {
            Markdown.Table("Plan and explain", "Nodes", "Pods", "`plan`, s", "`explain`, s", "Peak MiB of either");
            foreach (var count in parsed.GetRequiredValue(nodes))
            {
                var cluster = new SavedCluster(new(parsed.GetValue(seed)), count);
                var plan = Executable.Run(parsed.GetRequiredValue(executable), ["plan", "-f", "-"], cluster.Json);
                var explain = Executable.Run(
                    parsed.GetRequiredValue(executable),
                    ["explain", SavedCluster.CheapestWaiting, "-f", "-"],
                    cluster.Json
                );
                var peak = Math.Max(plan.PeakMiB, explain.PeakMiB);
                Markdown.Row($"{count:#,0}", $"{cluster.Pods:#,0}", $"{plan.Seconds:0.0}", $"{explain.Seconds:0.0}", $"{peak}");
            }
        });
        return command;
    }
}
