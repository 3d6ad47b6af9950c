using System.CommandLine;
using Espp.Cli.Common;
using Espp.Placement.Objects;
using Espp.Placement.Previews;

namespace Espp.Cli.Previews;

/// <summary>The flags that say which cluster to preview, and how the operator would run on it.</summary>
internal sealed class PreviewOptions
{
    // Somebody waits for the answer. The solve of a whole large cluster is wanted mainly for its bound and prices, which come first.
    private const double ShareIfLarge = 0.25;

    private readonly ClusterSource source;
    private readonly Option<string> ns = new("--namespace", "-n")
    {
        Description = "For names and manifests that give none. [default: the context's]",
        HelpName = "name",
    };
    private readonly Option<bool> extender = new("--extender") { Description = "Decide as an operator that runs the scheduler extender." };
    private readonly Option<bool> adopt = new("--adopt")
    {
        Description = "Treat each workload outside kube-system as a service. [default: on, where the cluster has no set of ours]",
    };

    private readonly Option<double> alpha = Flags.Number<double>(
        "--migration-cost",
        "What if α, from 0 to 1, were this for every class.",
        most: 1
    );

    private readonly PolicyOptions policy;

    public PreviewOptions(Command command)
    {
        alpha.Aliases.Add("--alpha");
        source = new(command);
        Option[] all = [ns, adopt, extender, alpha];
        Array.ForEach(all, command.Options.Add);
        policy = new(command, "--step-timeout", "--approval-timeout");
    }

    public async Task<PreviewInput> ReadAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var input = new PreviewInput([], policy.Read(parsed) with { MigrationCost = parsed.IfGiven(alpha) }, DateTimeOffset.UtcNow)
        {
            ViaExtender = parsed.GetValue(extender),
        };
        input = await source.ReadAsync(input, parsed.GetValue(ns), parsed, cancellation);
        if (!input.Objects.OfType<Node>().Any())
        {
            input = input.Noting(
                source.IsLive(parsed)
                    ? "The cluster has no node."
                    : "The files hold no Node. Add nodes (kubectl get nodes -o yaml), or --live to use the cluster's."
            );
        }

        input = input.ViaExtender ? input.SteeringAll() : input;

        // Counted work makes an answer the same on a busy machine, so that two what-ifs differ only by what was changed.
        var work = (long)Math.Ceiling(input.Policy.TimeLimit.TotalMilliseconds);
        var threads = input.Policy.Threads > 0 ? input.Policy.Threads : Environment.ProcessorCount;
        input = input with { Policy = input.Policy with { WorkLimit = work, Threads = threads, ShareIfLarge = ShareIfLarge } };
        return parsed.IfGiven(adopt) ?? Adoption.HasNoSets(input) ? Adoption.Apply(input) : input;
    }
}
