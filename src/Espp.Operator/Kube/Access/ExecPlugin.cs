using System.ComponentModel;
using System.Diagnostics;

namespace Espp.Operator.Kube.Access;

/// <summary>Runs a credential plugin. KubernetesClient's runner splits arguments at spaces, and never renews a certificate.</summary>
internal sealed class ExecPlugin(Setting exec, Setting cluster, TimeProvider time)
{
    private static readonly TimeSpan UnattendedLimit = TimeSpan.FromMinutes(1);

    // Someone may be signing in through a browser.
    private static readonly TimeSpan InteractiveLimit = TimeSpan.FromMinutes(5);

    public async Task<Credential> RunAsync(CancellationToken cancellation)
    {
        var isInteractive = IsInteractive();
        var limit = isInteractive ? InteractiveLimit : UnattendedLimit;
        using var timeout = new CancellationTokenSource(limit, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, timeout.Token);
        using var process = Start(isInteractive);
        try
        {
            var output = await process.StandardOutput.ReadToEndAsync(either.Token).WaitAsync(either.Token);
            await process.WaitForExitAsync(either.Token);
            return process.ExitCode == 0
                ? ExecProtocol.ReadReply(output, exec)
                : throw exec.Fault($"{exec["command"].Text} failed with exit code {process.ExitCode}");
        }
        catch (OperationCanceledException) when (timeout.IsCancellationRequested)
        {
            throw exec.Fault($"{exec["command"].Text} did not finish in {limit.TotalSeconds} s");
        }
        finally
        {
            if (!process.HasExited)
            {
                Kill(process);
            }
        }
    }

    private static void Kill(Process process)
    {
        try
        {
            process.Kill(entireProcessTree: true);
        }
        catch (Exception error) when (error is AggregateException or Win32Exception)
        {
            // A part of it runs as another user. We stop waiting all the same.
        }
    }

    private bool IsInteractive()
    {
        var mode = exec["interactiveMode"];
        return mode.Text switch
        {
            "Never" => false,
            "Always" when Console.IsInputRedirected => throw mode.Fault("is Always, but standard input is not a terminal"),
            null or "IfAvailable" or "Always" => !Console.IsInputRedirected,
            _ => throw mode.Fault("must be Never, IfAvailable or Always"),
        };
    }

    private Process Start(bool isInteractive)
    {
        if (exec["apiVersion"].RequiredText.Split('/') is not [ExecProtocol.Group, "v1" or "v1beta1" or "v1alpha1"])
        {
            throw exec["apiVersion"].Fault($"must be {ExecProtocol.Group}/v1 or v1beta1");
        }

        // Standard error stays ours, since plugins prompt and explain themselves there.
        var start = new ProcessStartInfo(FindCommand(), exec["args"].Items.Select(argument => argument.Text ?? ""))
        {
            RedirectStandardOutput = true,
            RedirectStandardInput = !isInteractive,
        };
        foreach (var variable in exec["env"].Items)
        {
            start.Environment[variable["name"].RequiredText] = variable["value"].Text ?? "";
        }

        start.Environment["KUBERNETES_EXEC_INFO"] = ExecProtocol.Request(exec, cluster, isInteractive);
        try
        {
            var process = Process.Start(start)!;
            if (!isInteractive)
            {
                process.StandardInput.Close();
            }

            return process;
        }
        catch (Win32Exception error)
        {
            throw CannotStart(error.Message);
        }
    }

    private string FindCommand()
    {
        var command = exec["command"].RequiredText;
        if (Path.GetFileName(command) != command)
        {
            return exec["command"].FullPath;
        }

        // Left to itself, .NET would try the working directory before the PATH.
        var folders = (Environment.GetEnvironmentVariable("PATH") ?? "").Split(Path.PathSeparator).Where(Path.IsPathRooted);
        string[] names = OperatingSystem.IsWindows() ? [$"{command}.exe", $"{command}.cmd", command] : [command];
        var candidates = folders.SelectMany(folder => names.Select(name => Path.Combine(folder, name)));
        return candidates.FirstOrDefault(IsProgram) ?? throw CannotStart($"{command} is not on the PATH");
    }

    private static bool IsProgram(string file) =>
        File.Exists(file) && (OperatingSystem.IsWindows() || File.GetUnixFileMode(file).HasFlag(UnixFileMode.UserExecute));

    private KubeconfigException CannotStart(string reason) =>
        exec["command"].Fault(exec["installHint"].Text is { } hint ? $"{reason}. {hint.Trim()}" : reason);
}
