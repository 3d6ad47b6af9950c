namespace Espp.Cli.Common;

internal static class OutputFile
{
    /// <summary>Finds a wrong path before the work is done, and not after.</summary>
    public static void Check(string path)
    {
        if (path.Length == 0 || Directory.Exists(path) || !Directory.Exists(Path.GetDirectoryName(Path.GetFullPath(path))))
        {
            throw new CommandException(ExitCode.BadInput, $"{path}: give a file name, in a folder that exists.");
        }
    }

    public static void Write(string path, string text)
    {
        try
        {
            File.WriteAllText(path, text);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw new CommandException(ExitCode.Failed, $"{path}: {error.Message}");
        }
    }
}
