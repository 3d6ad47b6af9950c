using System.CommandLine;
using System.Diagnostics;

namespace Espp.Benchmarks;

internal static class Executable
{
    public static Option<FileInfo> Option() =>
        new Option<FileInfo>("--espp") { Description = "The executable.", DefaultValueFactory = _ => new("bin/espp") }.AcceptExistingOnly();

    public static (string Output, double Seconds, long PeakMiB) Run(FileInfo executable, string[] arguments, string input)
    {
        var clock = Stopwatch.StartNew();
        var start = new ProcessStartInfo(executable.FullName, arguments) { RedirectStandardInput = true, RedirectStandardOutput = true };
        using var process = Process.Start(start)!;
        var output = process.StandardOutput.ReadToEndAsync();
        process.StandardInput.Write(input);
        process.StandardInput.Close();
        var peak = PeakMemory(process);
        return (output.Result, clock.Elapsed.TotalSeconds, peak >> 20);
    }

    /// <summary>Waits for the process to end. Its peak can only be read while it lives.</summary>
    private static long PeakMemory(Process process)
    {
        var peak = 0L;
        while (!process.WaitForExit(20))
        {
            try
            {
                process.Refresh();
                peak = Math.Max(peak, process.PeakWorkingSet64);
            }
            catch (InvalidOperationException)
            {
                break;
            }
        }

        return peak;
    }
}
