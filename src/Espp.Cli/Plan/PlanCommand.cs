using System.CommandLine;
using Espp.Cli.Surveys;
using Espp.Placement.Planning;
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
        var source = new SurveyOptions(command);
        command.SetAction(
            async (parsed, cancellation) =>
            {
                var problemPath = parsed.GetValue(saveProblem);
                if (problemPath is not null)
                {
                    OutputFile.Check(problemPath);
                }

                var present = await source.ReadAsync(parsed, cancellation);
                var survey = Suppose(present, parsed.GetValue(addNodes) ?? [], parsed.GetValue(drain) ?? []);
                var preview = survey.Preview(cancellation);
                var report = PlanReport.Of(present, survey, preview, cancellation);
                cancellation.ThrowIfCancellationRequested();
                if (problemPath is not null)
                {
                    // Only the problem is wanted, so it gets the least work.
                    var before = new Situation(preview.Before.Cluster, preview.Before.Policy with { WorkLimit = 1 }, survey.Now);
                    OutputFile.Write(problemPath, ProblemJson.Serialize(Appraisal.Of(before, cancellation).Problem));
                }

                var format = parsed.GetValue(output);
                await parsed.InvocationConfiguration.Output.WriteAsync(
                    format == "json" ? JsonOutput.Render(report) : PlanTable.Render(report, format == "wide")
                );
            }
        );
        return command;
    }

    private static Survey Suppose(Survey survey, (string Like, int Count)[] added, string[] drained)
    {
        survey = added.Aggregate(survey, (grown, nodes) =>
            WhatIf.AddNodes(grown, WhatIf.FindNode(grown, nodes.Like, "--add-nodes"), nodes.Count)
        );
        return drained.Length == 0
            ? survey
            : WhatIf.Drain(survey, [.. drained.Distinct().Select(name => WhatIf.FindNode(survey, name, "--drain"))]);
    }
}
