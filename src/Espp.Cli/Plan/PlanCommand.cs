using System.CommandLine;
using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Manifests;
using Espp.Placement.Objects;
using Espp.Placement.Previews;
using Espp.Solver;

namespace Espp.Cli.Plan;

internal static class PlanCommand
{
    private const int MostNodesAdded = 5000;

    public static Command Create()
    {
        var output = Flags.Output("How to print the plan. wide has a row for every pod.", "table", "wide", "json");
        var drain = new Option<string[]>("--drain")
        {
            Description = "What if this node were drained. Repeat it for more.",
            HelpName = "node",
        };
        var addNodes = Flags.Pairs(
            "--add-nodes",
            "What if there were this many more nodes like an existing one. Repeat it for more.",
            "node=count",
            least: 1,
            MostNodesAdded,
            $"a node and a count from 1 to {MostNodesAdded}, such as node-1=3"
        );
        var saveProblem = new Option<string>("--save-problem")
        {
            Description = "Write the whole cluster's problem here, for `espp solve`.",
            HelpName = "file",
        };
        var command = new Command("plan", "Show what the operator would bind, move and evict. It changes nothing.")
        {
            output,
            drain,
            addNodes,
            saveProblem,
        };
        var source = new PreviewOptions(command);
        command.SetAction(
            async (parsed, cancellation) =>
            {
                var problemPath = parsed.GetValue(saveProblem);
                if (problemPath is not null)
                {
                    OutputFile.Check(problemPath);
                }

                var report = await PlanAsync(parsed, problemPath, cancellation);
                var format = parsed.GetValue(output);
                await parsed.InvocationConfiguration.Output.WriteAsync(
                    format == "json" ? JsonOutput.Render(report) : PlanTable.Render(report, format == "wide")
                );
            }
        );
        return command;

        async Task<PlanReport> PlanAsync(ParseResult parsed, string? problemPath, CancellationToken cancellation)
        {
            using var progress = StatusLine.For(parsed);
            progress.Show("Reading the cluster");
            var present = await source.ReadAsync(parsed, cancellation);
            var input = ApplyWhatIfs(present, parsed.GetValue(addNodes) ?? [], parsed.GetValue(drain) ?? []);
            progress.Show("Planning");
            var preview = input.Preview(cancellation);
            var withoutWhatIf = ReferenceEquals(present, input) ? null : present.Preview(cancellation);
            progress.Show("Proving the gap");
            var report = PlanReport.Of(preview, withoutWhatIf, input.Notes, cancellation);
            cancellation.ThrowIfCancellationRequested();
            if (problemPath is not null)
            {
                OutputFile.Write(problemPath, ProblemJson.Serialize(ClusterBound.ProblemOf(preview.Before, cancellation)));
            }

            return report;
        }
    }

    private static Node FindNode(PreviewInput input, string name, string flag) =>
        input.Objects.OfType<Node>().FirstOrDefault(node => node.Name == name)
        ?? throw new CommandException(
            ExitCode.BadInput,
            $"{flag}: there is no node {name}.{Spelling.DidYouMean(name, input.Objects.OfType<Node>().Select(node => node.Name))}"
        );

    private static PreviewInput ApplyWhatIfs(PreviewInput input, (string Like, int Count)[] added, string[] drained)
    {
        input = added.Aggregate(input, (grown, nodes) =>
            grown.With(WhatIf.NodesLike(FindNode(grown, nodes.Like, "--add-nodes"), nodes.Count, grown.Objects))
        );
        return drained.Length == 0
            ? input
            : WhatIf.Drain(input, [.. drained.Distinct().Select(name => FindNode(input, name, "--drain"))]);
    }
}
