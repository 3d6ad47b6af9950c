using System.CommandLine;
using Espp.Cli.Common;
using Espp.Operator;
using Espp.Operator.Configuration;
using Espp.Operator.Cycles;
using Espp.Operator.Kube;

namespace Espp.Cli.Run;

internal static class RunCommand
{
    private const int UsualPort = 8080;

    public static Command Create()
    {
        var mode = Flags.Choice(
            "--mode",
            "In approve, plans that preempt, move or release wait for an approval. In dry-run, only plans are written.",
            "auto",
            "approve",
            "dry-run"
        );
        var urls = new Option<string>("--urls")
        {
            Description =
                $"Where to serve probes, metrics and the dashboard. [default: port {UsualPort}; outside a cluster on loopback, and any port if that is taken]",
        };
        var dashboard = Flags.Choice(
            "--dashboard",
            "Who may see the dashboard. With local, only clients on loopback, such as kubectl port-forward.",
            "local",
            "all",
            "off"
        );
        var kubeconfig = new Option<string>("--kubeconfig")
        {
            Description = "How to reach the cluster. [default: KUBECONFIG, the in-cluster account, or ~/.kube/config]",
            HelpName = "file",
        };
        var leaseNamespace = new Option<string>("--lease-namespace")
        {
            Description = "Where the replicas elect their leader. [default: the account's or the context's namespace]",
            HelpName = "namespace",
        };
        var command = new Command("run", "Runs the operator.") { mode, urls, dashboard, kubeconfig, leaseNamespace };
        var policy = new PolicyOptions(command);
        var extender = new ExtenderFlags(command);
        command.SetAction(
            (parsed, cancellation) =>
                RunAsync(
                    new()
                    {
                        Mode = Enum.Parse<OperatorMode>(
                            parsed.GetRequiredValue(mode).Replace("-", "", StringComparison.Ordinal),
                            ignoreCase: true
                        ),
                        Urls = parsed.GetValue(urls),
                        Dashboard = Enum.Parse<DashboardAccess>(parsed.GetRequiredValue(dashboard), ignoreCase: true),
                        Kubeconfig = parsed.GetValue(kubeconfig),
                        LeaseNamespace = parsed.GetValue(leaseNamespace),
                        Policy = policy.Read(parsed),
                        Extender = extender.Read(parsed),
                    },
                    cancellation
                )
        );
        return command;
    }

    private static async Task<int> RunAsync(OperatorOptions options, CancellationToken cancellation)
    {
        _ = Task.Run(WarmUp.Run, cancellation);
        await using var host = await StartAsync(options, cancellation);

        await host.Completion.WaitAsync(cancellation).ConfigureAwait(ConfigureAwaitOptions.SuppressThrowing);
        return ExitCode.Done;
    }

    public static async Task<OperatorHost> StartAsync(OperatorOptions options, CancellationToken cancellation)
    {
        var urls = options.Urls ?? $"http://{(KubeConnection.IsInCluster ? "*" : "127.0.0.1")}:{UsualPort}";
        try
        {
            return await OperatorHost.StartAsync(options with { Urls = urls }, cancellation);
        }
        catch (IOException) when (options.Urls is null && !KubeConnection.IsInCluster)
        {
            return await StartAsync(options with { Urls = "http://127.0.0.1:0" }, cancellation);
        }
        catch (Exception error) when (error is ClusterAccessException or ExtenderSetupException)
        {
            throw new CommandException(ExitCode.BadInput, error.Message);
        }
        catch (Exception error)
            when (error
                    is IOException
                        or FormatException
                        or InvalidOperationException
                        or ArgumentException
                        or System.Net.Sockets.SocketException
            )
        {
            throw new CommandException(error is IOException ? ExitCode.Failed : ExitCode.BadInput, $"--urls {urls}: {error.Message}");
        }
    }
}
