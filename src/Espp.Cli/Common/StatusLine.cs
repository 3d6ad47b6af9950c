using System.CommandLine;

namespace Espp.Cli.Common;

/// <summary>Says on a terminal what a command is doing, in one line that is redrawn and in the end erased. A log gets nothing.</summary>
internal sealed class StatusLine(TextWriter terminal) : IDisposable
{
    private int width;

    public static StatusLine For(ParseResult parsed) =>
        new(Console.IsErrorRedirected ? TextWriter.Null : parsed.InvocationConfiguration.Error);

    /// <param name="work">Empty erases the line.</param>
    public void Show(string work)
    {
        var line = work.Length == 0 ? "" : $"{work}...";
        terminal.Write($"\r{new string(' ', width)}\r{line}");
        width = line.Length;
    }

    public void Dispose() => Show("");
}
