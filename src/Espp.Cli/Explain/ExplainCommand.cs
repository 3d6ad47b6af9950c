using System.CommandLine;
using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Placement.Previews;
using Espp.Placement.Reporting;

namespace Espp.Cli.Explain;

internal static class ExplainCommand
{
    private const string FindingRemedies = "Finding remedies and prices";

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
                using var progress = StatusLine.For(parsed);
                progress.Show("Reading the cluster");
                var input = await source.ReadAsync(parsed, cancellation);
                progress.Show("Planning");
                var (writer, isJson) = (parsed.InvocationConfiguration.Output, parsed.GetValue(output) == "json");
                var text = new ExplanationText();
                foreach (var (explanation, next) in Steps(input, parsed.GetValue(name), parsed.GetValue(poolLabel), cancellation))
                {
                    cancellation.ThrowIfCancellationRequested();
                    progress.Show("");
                    await writer.WriteAsync(!isJson ? text.News(explanation) : next.Length == 0 ? JsonOutput.Render(explanation) : "");
                    progress.Show(next);
                }
            }
        );
        return command;
    }

    /// <summary>The explanation as it grows, each time with the work that comes next. That is empty once it is complete.</summary>
    private static IEnumerable<(Explanation SoFar, string Next)> Steps(
        PreviewInput input,
        string? name,
        string? poolLabel,
        CancellationToken cancellation
    )
    {
        var preview = input.Preview(cancellation);
        var set = name is null ? null : SetExplanation.Of(SetLookup.Find(preview.Before.Cluster, name, input.Namespace), input, preview);
        yield return (new(set, [], []), FindingRemedies);

        var pools = NodePool.Of(preview.After.Cluster, poolLabel);
        var priced = Task.Run(() => ClusterBound.Prices(preview, cancellation), cancellation);
        var steps = set?.Waits is null ? [] : new RemedySearch(preview, preview.After.Cluster.Sets[set.Name], cancellation).Find(pools);
        foreach (var remedies in steps)
        {
            set = set! with { Remedies = remedies };
            yield return (new(set, [], []), FindingRemedies);
        }

        var solution = priced.GetAwaiter().GetResult();
        yield return (new(set, pools.ConvertAll(pool => pool.PricesIn(solution)), [.. input.Notes, .. Notes(set, preview)]), "");
    }

    private static IEnumerable<string> Notes(SetExplanation? set, Preview preview)
    {
        if (set is { Waits.Reason: Wait.Outbid, Remedies: { Price: null, Wait: null } })
        {
            yield return $"No price up to {RemedySearch.HighestFactor} times its own gets it in: the sets in its way may not be evicted, or not so many pods at once.";
        }

        if (set?.Remedies?.Nodes.Count > 0 && RemedySearch.IgnoresRivals(preview))
        {
            yield return $"With over {RemedySearch.MostPodsWithRivals:#,0} pods, nodes are counted as if no other set bid for them.";
        }
    }
}
