using System.CommandLine;
using Espp.Cli.Common;
using Espp.Operator.Configuration;
using Espp.Operator.Extender;
using Espp.Placement.Objects;

namespace Espp.Cli.Run;

internal sealed class ExtenderFlags
{
    private readonly Option<string> url = new("--extender-url")
    {
        Description = "Serves a scheduler extender here: http on loopback, or https with --extender-tls. [default: none]",
        HelpName = "url",
    };

    private readonly Option<string> tls = new("--extender-tls")
    {
        Description = "Holds the extender's tls.crt and tls.key, and the ca.crt that signed kube-scheduler's client certificate.",
        HelpName = "folder",
    };

    private readonly Option<string> pod = new("--extender-pod")
    {
        Description = $"The operator's own pod. It is labelled {LeaderLabel.Name}=true while it leads, for a Service to select.",
        HelpName = "namespace/name",
    };

    public ExtenderFlags(Command command) => Array.ForEach([url, tls, pod], command.Options.Add);

    public ExtenderOptions? Read(ParseResult parsed) =>
        (parsed.GetValue(url), parsed.GetValue(tls), parsed.GetValue(pod)) switch
        {
            (null, null, null) => null,
            (null, _, _) => throw new CommandException(ExitCode.BadInput, $"{tls.Name} and {pod.Name} need {url.Name}"),
            ({ } address, var folder, var name) => new(address, folder, name is null ? null : PodKey(name)),
        };

    private ObjectKey PodKey(string text) =>
        text.Split('/') is [{ Length: > 0 } space, { Length: > 0 } name]
            ? new(space, name)
            : throw new CommandException(ExitCode.BadInput, $"{pod.Name} {text}: expected namespace/name");
}
