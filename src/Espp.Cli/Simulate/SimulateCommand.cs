using System.CommandLine;
using Espp.Cli.Common;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Plans;
using Espp.Simulator.Replay;
using Espp.Simulator.Replay.Reports;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Cli.Simulate;

internal sealed class SimulateCommand
{
    private const int TraceLimitMiB = 64;
    private const int MostSteps = 10_000;
    private const int MostNodes = 20_000;

    private static readonly TimeSpan Period = TimeSpan.FromDays(30);
    private static readonly TimeSpan GeneratedStep = TimeSpan.FromHours(3);
    private static readonly TimeSpan TraceStep = TimeSpan.FromHours(12);
    private static readonly TimeSpan Restart = TimeSpan.FromMinutes(2);

    private readonly Option<string> trace = new("--trace")
    {
        Description = $"Replay Alibaba's {DlrmTrace.FileName}, or the folder that holds it. [default: a generated workload]",
        HelpName = "path",
    };
    private readonly Option<int> services = Flags.Number<int>(
        "--services",
        "How many generated services there are at a time.",
        40,
        1,
        2000
    );
    private readonly Option<double> load = Flags.Number<double>("--load", "Mean demand over capacity. It sizes the cluster.", 1.2, 0.1, 10);
    private readonly Option<int> seed = Flags.Number<int>(
        "--seed",
        "Seeds the workload, and the classes of a trace's services.",
        1,
        0,
        int.MaxValue
    );
    private readonly Option<string> classes = new("--classes")
    {
        Description = "Your own ServiceClass manifests. [default: the chart's three]",
        HelpName = "path",
    };
    private readonly Option<TimeSpan> period = Flags.Duration("--period", "The billing period.", Period);
    private readonly Option<TimeSpan> step = Flags.Duration(
        "--step",
        $"How often demand changes; for a trace, {Durations.Format(TraceStep)} unless given.",
        GeneratedStep
    );
    private readonly Option<TimeSpan> restart = Flags.Duration(
        "--restart",
        "How long a set is down and unpaid after a move, or on its return from an eviction.",
        Restart
    );
    private readonly Option<int> workLimit = Flags.Number<int>(
        "--work-limit",
        "Work for each solve; a unit is roughly a millisecond. It stands in for time, so that runs repeat.",
        10,
        1,
        60_000
    );
    private readonly Option<string> report = new("--report")
    {
        Description = "Where to write the HTML report.",
        HelpName = "file",
        DefaultValueFactory = _ => "espp-simulation.html",
    };
    private readonly Option<string> output = Flags.Output("How to print the totals.", "table", "json");

    public static Command Create()
    {
        var flags = new SimulateCommand();
        var command = new Command("simulate", "Replay a billing period, and compare with first-come and priority-greedy gang placement.")
        {
            flags.trace,
            flags.services,
            flags.load,
            flags.seed,
            flags.classes,
            flags.period,
            flags.step,
            flags.restart,
            flags.workLimit,
            flags.report,
            flags.output,
        };
        var policy = new PolicyOptions(
            command,
            "--time-limit",
            "--migration-distance",
            "--repair-deadline",
            "--step-timeout",
            "--approval-timeout",
            "--late-pod-timeout",
            "--scheduler-name"
        );
        command.SetAction((parsed, cancellation) => Task.Run(() => flags.Run(parsed, policy.Read(parsed), cancellation), cancellation));
        return command;
    }

    private void Run(ParseResult parsed, PlacementPolicy policy, CancellationToken cancellation)
    {
        var path = parsed.GetRequiredValue(report);
        OutputFile.Check(path);
        var workload = ReadWorkload(parsed);
        if (workload.Tenants.Count == 0 || workload.Nodes.Count is 0 or > MostNodes)
        {
            throw new CommandException(
                ExitCode.BadInput,
                $"the workload has {workload.Tenants.Count} services and needs {workload.Nodes.Count} nodes; from 1 to {MostNodes} nodes can be replayed."
            );
        }

        Comparison comparison;
        using (var bar = new ProgressBar(parsed.InvocationConfiguration.Error, !Console.IsErrorRedirected))
        {
            comparison = Comparison.Of(
                workload,
                policy with
                {
                    WorkLimit = parsed.GetValue(workLimit),
                    Threads = 1,
                },
                parsed.IfGiven(restart) ?? Restart,
                bar.Show,
                cancellation
            );
        }

        parsed.InvocationConfiguration.Output.Write(
            parsed.GetValue(output) == "json"
                ? JsonOutput.Render(comparison)
                : $"""
                Workload: {comparison.Workload}
                {comparison.Setting}

                {TextTable.Render([
                    [.. Comparison.Columns.Select(column => column.ToUpperInvariant())],
                    .. comparison.Rows(),
                ])}
                {comparison.Verdict()}

                """
        );
        OutputFile.Write(path, HtmlReport.Render(comparison));
        parsed.InvocationConfiguration.Error.WriteLine($"The report is in {path}.");
    }

    private Workload ReadWorkload(ParseResult parsed)
    {
        var path = parsed.GetValue(trace);
        var options = new WorkloadOptions(
            ReadClasses(parsed.GetValue(classes)),
            parsed.IfGiven(period) ?? Period,
            parsed.IfGiven(step) ?? (path is null ? GeneratedStep : TraceStep),
            parsed.GetValue(load),
            parsed.GetValue(seed)
        );
        var fault =
            options.Period < TimeSpan.FromHours(1) || options.Period.Ticks % TimeSpan.TicksPerSecond != 0
                ? "--period must be 1h or more, in whole seconds."
            : options.Step * MostSteps < options.Period ? $"--step is too short: a period may have {MostSteps} steps."
            : path is not null && parsed.IfGiven(services) is not null ? "--services is for generated workloads, not for --trace."
            : null;
        if (fault is not null)
        {
            throw new CommandException(ExitCode.BadInput, fault);
        }

        return path is null ? GeneratedWorkload.Create(parsed.GetValue(services), options) : DlrmTrace.Create(ReadTrace(path), options);
    }

    private static List<TracedInstance> ReadTrace(string path)
    {
        path = Directory.Exists(path) ? Path.Combine(path, DlrmTrace.FileName) : path;
        try
        {
            return TraceReader.Read(InputFile.ReadText(path, TraceLimitMiB));
        }
        catch (FormatException error)
        {
            throw InputFile.BadInput(path, error.Message);
        }
    }

    /// <summary>Of two with one name, the later holds.</summary>
    private static List<ServiceClass> ReadClasses(string? path)
    {
        var found = (path is null ? Examples.In("cluster/") : ManifestFiles.Read([path]))
            .Where(manifest => manifest is { Group: Names.Group, Kind: nameof(ServiceClass) })
            .Select(manifest =>
                (ServiceClass)manifest.Read(ApiKinds.ServiceClass) is var read && read.Fault is { } fault
                    ? throw manifest.Fault(fault)
                    : read
            )
            .GroupBy(serviceClass => serviceClass.Key, (_, alike) => alike.Last())
            .ToList();
        return found.Count > 0 ? found : throw InputFile.BadInput(path!, "holds no ServiceClass.");
    }
}
