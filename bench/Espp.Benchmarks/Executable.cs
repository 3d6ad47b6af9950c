using System.CommandLine;

namespace Espp.Benchmarks;

internal static class Executable
{
    public static Option<FileInfo> Option() =>
        new Option<FileInfo>("--espp") { Description = "The executable.", DefaultValueFactory = _ => new("bin/espp") }.AcceptExistingOnly();
}
