using System.CommandLine;
using Espp.Cli.Common;
using Espp.Operator.Kube;
using Espp.Placement.Objects;
using Espp.Placement.Previews;

namespace Espp.Cli.Previews;

/// <summary>The flags that say which cluster to look at. Those that kubectl has too mean the same here.</summary>
internal sealed class PreviewOptions
{
    private readonly Option<string[]> files = new("--filename", "-f")
    {
        Description = "Read these manifests in place of the live cluster: a file, a folder, or - for standard input. Repeat it for more.",
        HelpName = "path",
    };
    private readonly Option<bool> recursive = new("--recursive", "-R") { Description = "Read the folders within a folder too." };
    private readonly Option<bool> live = new("--live")
    {
        Description = "Lay the manifests over the live cluster, as if they were applied.",
    };
    private readonly Option<string> kubeconfig = new("--kubeconfig")
    {
        Description = "[default: KUBECONFIG, the in-cluster account, or ~/.kube/config]",
        HelpName = "file",
    };
    private readonly Option<string> context = new("--context") { Description = "The kubeconfig context to use.", HelpName = "name" };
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
        Option[] all = [files, recursive, live, kubeconfig, context, ns, adopt, extender, alpha];
        Array.ForEach(all, command.Options.Add);
        policy = new(command, "--step-timeout", "--approval-timeout");
    }

    public async Task<PreviewInput> ReadAsync(ParseResult parsed, CancellationToken cancellation)
    {
        var paths = parsed.GetValue(files) ?? [];
        var input = new PreviewInput([], policy.Read(parsed) with { MigrationCost = parsed.IfGiven(alpha) }, DateTimeOffset.UtcNow)
        {
            ViaExtender = parsed.GetValue(extender),
        };
        if (paths.Length == 0 || parsed.GetValue(live))
        {
            input = await ReadLiveAsync(input, parsed, cancellation);
        }
        else if ((parsed.GetValue(kubeconfig) ?? parsed.GetValue(context)) is not null)
        {
            throw new CommandException(ExitCode.BadInput, "-f reads no cluster: add --live to lay the manifests over one.");
        }

        input = input with { Namespace = parsed.GetValue(ns) is { Length: > 0 } given ? given : input.Namespace };
        var emptyFiles = new List<string>();
        input = ManifestApplier.Apply(input, ManifestFiles.Read(paths, parsed.GetValue(recursive), emptyFiles.Add), cancellation);
        input = emptyFiles.Aggregate(input, (noted, file) => noted.Noting($"No object was found in {file}."));
        if (!input.Objects.OfType<Node>().Any())
        {
            input = input.Noting(
                paths.Length == 0 || parsed.GetValue(live)
                    ? "The cluster has no node."
                    : "The files hold no Node. Add nodes (kubectl get nodes -o yaml), or --live to use the cluster's."
            );
        }

        input = input.ViaExtender ? input.SteeringAll() : input;

        // Counted work makes an answer the same on a busy machine, so that two what-ifs differ only by what was changed.
        var work = input.Policy.ReoptimizationTime(input.Objects.OfType<Pod>().Count()).TotalMilliseconds;
        input = input with { Policy = input.Policy with { WorkLimit = (long)Math.Ceiling(work) } };
        return parsed.IfGiven(adopt) ?? Adoption.HasNoSets(input) ? Adoption.Apply(input) : input;
    }

    private async Task<PreviewInput> ReadLiveAsync(PreviewInput input, ParseResult parsed, CancellationToken cancellation)
    {
        try
        {
            using var connection = KubeConnection.Open(parsed.GetValue(kubeconfig), parsed.GetValue(context));
            return await LiveCluster.ReadAsync(input, connection, cancellation);
        }
        catch (ClusterAccessException error)
        {
            throw new CommandException(ExitCode.BadInput, $"{error.Message}. With -f, manifests are read and no cluster is needed.");
        }
    }
}
