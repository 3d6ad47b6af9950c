namespace Espp.Cli.Common;

/// <summary>Ends a command with one line for the user and no stack trace.</summary>
internal sealed class CommandException(int exitCode, string message) : Exception(message)
{
    public int ExitCode { get; } = exitCode;
}
