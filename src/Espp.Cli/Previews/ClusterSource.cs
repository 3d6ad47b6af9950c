using System.CommandLine;
using Espp.Cli.Common;
using Espp.Operator.Kube;
using Espp.Placement.Previews;

namespace Espp.Cli.Previews;

/// <summary>The flags that say which cluster to look at. Those that kubectl has too mean the same here.</summary>
internal sealed class ClusterSource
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

    public ClusterSource(Command command)
    {
        Option[] all = [files, recursive, live, kubeconfig, context];
        Array.ForEach(all, command.Options.Add);
    }

    public bool IsLive(ParseResult parsed) => parsed.GetValue(files) is null or [] || parsed.GetValue(live);

    /// <param name="ns">For manifests that give none, in place of the context's.</param>
    public async Task<PreviewInput> ReadAsync(PreviewInput input, string? ns, ParseResult parsed, CancellationToken cancellation)
    {
        if (IsLive(parsed))
        {
            input = await ReadLiveAsync(input, parsed, cancellation);
        }
        else if ((parsed.GetValue(kubeconfig) ?? parsed.GetValue(context)) is not null)
        {
            throw new CommandException(ExitCode.BadInput, "-f reads no cluster: add --live to lay the manifests over one.");
        }

        input = input with { Namespace = ns is { Length: > 0 } ? ns : input.Namespace };
        var emptyFiles = new List<string>();
        var manifests = ManifestFiles.Read(parsed.GetValue(files) ?? [], parsed.GetValue(recursive), emptyFiles.Add);
        input = ManifestApplier.Apply(input, manifests, cancellation);
        return emptyFiles.Aggregate(input, (noted, file) => noted.Noting($"No object was found in {file}."));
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
