using System.CommandLine;
using Espp.Cli.Common;
using Espp.Cli.Demo;
using Espp.Cli.Explain;
using Espp.Cli.Plan;
using Espp.Cli.Report;
using Espp.Cli.Run;
using Espp.Cli.Simulate;
using Espp.Cli.Solve;
using Espp.Manifests;

var root = new RootCommand("Places all-or-nothing services on a Kubernetes cluster for the most value.")
{
    DemoCommand.Create(),
    RunCommand.Create(),
    PlanCommand.Create(),
    ExplainCommand.Create(),
    ReportCommand.Create(),
    SimulateCommand.Create(),
    SolveCommand.Create(),
};

var parsed = root.Parse(args);
try
{
    var exitCode = await parsed.InvokeAsync(
        new InvocationConfiguration { EnableDefaultExceptionHandler = false, ProcessTerminationTimeout = TimeSpan.FromSeconds(20) }
    );
    return parsed.Errors.Count > 0 ? ExitCode.BadInput : exitCode;
}
catch (CommandException error)
{
    await Console.Error.WriteLineAsync($"espp: {error.Message}");
    return error.ExitCode;
}
catch (ManifestException error)
{
    await Console.Error.WriteLineAsync($"espp: {error.Message}");
    return ExitCode.BadInput;
}
catch (OperationCanceledException)
{
    return ExitCode.Failed;
}
