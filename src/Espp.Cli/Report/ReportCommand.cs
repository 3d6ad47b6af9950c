using System.CommandLine;
using System.Globalization;
using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Placement.Plans;
using Espp.Placement.Reporting;
using Espp.Placement.Value;

namespace Espp.Cli.Report;

internal static class ReportCommand
{
    public static Command Create()
    {
        var output = Flags.Output("How to print the report.", "table", "json", "csv");
        var period = new Option<string>("--period") { Description = "A calendar month in UTC. [default: this one]", HelpName = "YYYY-MM" };
        var ns = new Option<string>("--namespace", "-n") { Description = "Report on this namespace alone.", HelpName = "name" };
        var schedulerNames = Flags.Names("--scheduler-name", "Another name that the operator answers to. Repeat it for more.");
        var command = new Command("report", "Show fees, credits, availability and borrowed use by queue and namespace. It changes nothing.")
        {
            output,
            period,
            ns,
            schedulerNames,
        };
        var source = new ClusterSource(command);
        command.SetAction(
            async (parsed, cancellation) =>
            {
                var now = DateTimeOffset.UtcNow;
                var month = MonthOf(parsed.GetValue(period), now);
                var policy = new PlacementPolicy { SchedulerNames = [.. parsed.GetValue(schedulerNames) ?? []] };
                var input = await source.ReadAsync(new([], policy, now), ns: null, parsed, cancellation);
                var report = Showback.Of(input.Snapshot(), month, now, parsed.GetValue(ns));
                await PrintAsync(
                    report with
                    {
                        Notes = [.. report.Notes, .. input.Notes],
                    },
                    parsed.GetValue(output),
                    parsed.InvocationConfiguration
                );
            }
        );
        return command;
    }

    private static DateTimeOffset MonthOf(string? text, DateTimeOffset now)
    {
        if (text is null)
        {
            return BorrowLedger.MonthOf(now);
        }

        var isMonth = DateTimeOffset.TryParseExact(
            text,
            "yyyy-MM",
            CultureInfo.InvariantCulture,
            DateTimeStyles.AssumeUniversal,
            out var month
        );
        return !isMonth ? throw new CommandException(ExitCode.BadInput, $"--period: '{text}' is not a month such as {now:yyyy-MM}.")
            : month > now ? throw new CommandException(ExitCode.BadInput, $"--period: {text} has not begun.")
            : month;
    }

    private static async Task PrintAsync(Showback report, string? format, InvocationConfiguration console)
    {
        if (format != "csv")
        {
            await console.Output.WriteAsync(format == "json" ? JsonOutput.Render(report) : ShowbackText.Table(report));
            return;
        }

        await console.Output.WriteAsync(ShowbackText.Csv(report));
        await console.Error.WriteAsync(TextTable.Notes(report.Notes));
    }
}
