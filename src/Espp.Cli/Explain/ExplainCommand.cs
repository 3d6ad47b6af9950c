using System.CommandLine;
using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Placement.Previews;
using Espp.Placement.Reporting;

namespace Espp.Cli.Explain;

internal static class ExplainCommand
{
    public static Command Create()
    {
        var name = new Argument<string?>("NAME")
        {
            Description =
                "A service, a PodGroup, a workload or a pod, as NAME, KIND/NAME or NAMESPACE/NAME. Without it, only the prices are shown.",
            Arity = ArgumentArity.ZeroOrOne,
        };
        var output = Flags.Output("How to print the answer.", "table", "json");
        var poolLabel = new Option<string>("--pool-label")
        {
            Description = "The node label that names a pool. [default: the cloud's own, or else nodes of one size]",
            HelpName = "label",
        };
        var command = new Command(
            "explain",
            "Say why a set waits or was evicted, what would get it in, and what more room is worth. It changes nothing."
        )
        {
            name,
            output,
            poolLabel,
        };
        var source = new PreviewOptions(command);
        command.SetAction(
            async (parsed, cancellation) =>
            {
                var explanation = Explain(
                    await source.ReadAsync(parsed, cancellation),
                    parsed.GetValue(name),
                    parsed.GetValue(poolLabel),
                    cancellation
                );
                cancellation.ThrowIfCancellationRequested();
                await parsed.InvocationConfiguration.Output.WriteAsync(
                    parsed.GetValue(output) == "json" ? JsonOutput.Render(explanation) : ExplanationText.Render(explanation)
                );
            }
        );
        return command;
    }

    private static Explanation Explain(PreviewInput input, string? name, string? poolLabel, CancellationToken cancellation)
    {
        var preview = input.Preview(cancellation);
        var pools = NodePool.Of(preview.After.Cluster, poolLabel);
        var set = name is null
            ? null
            : SetExplanation.Of(SetLookup.Find(preview.Before.Cluster, name, input.Namespace), input, preview, pools, cancellation);
        if (set is { Waits.Reason: Wait.Outbid, Remedies: { Price: null, Wait: null } })
        {
            input = input.Noting(
                $"No price up to {RemedySearch.HighestFactor} times its own gets it in: the sets in its way may not be evicted, or not so many pods at once."
            );
        }

        if (set?.Remedies?.Room is not null && RemedySearch.IsRough(preview))
        {
            input = input.Noting(
                $"With over {RemedySearch.MostPodsSearchedExactly:#,0} pods, a price may be up to twice the least that would do, and nodes are counted as if no other set bid for them."
            );
        }

        var solution = ClusterBound.Of(preview.After, cancellation).Solution;
        return new(set, pools.ConvertAll(pool => pool.PricesIn(solution)), input.Notes);
    }
}
