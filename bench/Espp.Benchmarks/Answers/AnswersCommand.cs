using System.CommandLine;

namespace Espp.Benchmarks.Answers;

/// <summary>Times <c>espp plan</c> and <c>espp explain</c> on a saved cluster, beside another build if one is named.</summary>
internal static class AnswersCommand
{
    public static Command Create()
    {
        var executable = Executable.Option();
        var peer = new Option<FileInfo>("--beside")
        {
            Description = "Another build's executable, to time in the same run.",
        }.AcceptExistingOnly();
        var nodes = new Option<int[]>("--nodes")
        {
            Description = "The sizes of the clusters.",
            DefaultValueFactory = _ => [100, 500, 5000],
            AllowMultipleArgumentsPerToken = true,
        };
        var seed = new Option<int>("--seed") { DefaultValueFactory = _ => 1 };
        var command = new Command("answers", "How soon plan and explain answer for a full cluster.") { executable, peer, nodes, seed };
        command.SetAction(parsed =>
        {
            Markdown.Table("Plan and explain", "Nodes", "Pods", "Build", "`plan`, s", "`explain`, s", "Peak MiB of either");
            foreach (var count in parsed.GetRequiredValue(nodes))
            {
                var cluster = new SavedCluster(new(parsed.GetValue(seed)), count);
                foreach (var build in new[] { parsed.GetValue(executable), parsed.GetValue(peer) }.OfType<FileInfo>())
                {
                    var plan = Executable.Run(build, ["plan", "-f", "-"], cluster.Json);
                    var explain = Executable.Run(build, ["explain", SavedCluster.CheapestWaiting, "-f", "-"], cluster.Json);
                    Markdown.Row(
                        $"{count:#,0}",
                        $"{cluster.Pods:#,0}",
                        $"{build}",
                        $"{plan.Seconds:0.0}",
                        $"{explain.Seconds:0.0}",
                        $"{Math.Max(plan.PeakMiB, explain.PeakMiB)}"
                    );
                }
            }
        });
        return command;
    }
}
