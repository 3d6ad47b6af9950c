namespace Espp.Cli.Simulate;

/// <summary>One line that is redrawn on a terminal. In a log it is a line for each quarter.</summary>
internal sealed class ProgressBar(TextWriter output, bool isTerminal) : IDisposable
{
    private const int Width = 30;
    private const int LabelWidth = 16;

    private string shown = "";

    public void Show(string label, double share)
    {
        var percent = (int)Math.Round(100 * share);
        percent -= isTerminal ? 0 : percent % 25;
        var line = $"{label,-LabelWidth} [{new string('#', Width * percent / 100),-Width}] {percent,3}%";
        if (line != shown && (isTerminal || percent > 0))
        {
            output.Write(isTerminal ? $"\r{line}" : $"{line}\n");
            shown = line;
        }
    }

    public void Dispose() => output.Write(isTerminal ? $"\r{new string(' ', shown.Length)}\r" : "");
}
