using Espp.Manifests;

namespace Espp.Cli.Common;

/// <summary>Finds manifests as kubectl's -f does: in files, in folders and on standard input.</summary>
internal static class ManifestFiles
{
    private const int FileLimitMiB = 256;

    private static readonly string[] Extensions = [".yaml", ".yml", ".json"];

    /// <param name="onEmpty">Is told the name of each file that holds no object, as a failed export leaves it.</param>
    /// <exception cref="CommandException">A file cannot be read.</exception>
    /// <exception cref="ManifestException">A manifest is faulty.</exception>
    public static IEnumerable<Manifest> Read(IEnumerable<string> paths, bool recursive = false, Action<string>? onEmpty = null) =>
        paths
            .SelectMany(path => Directory.Exists(path) ? FilesIn(path, recursive) : [path])
            .DistinctBy(path => path.Length == 0 ? path : Path.GetFullPath(path))
            .SelectMany(path => ReadFile(path, onEmpty));

    private static IEnumerable<Manifest> ReadFile(string path, Action<string>? onEmpty)
    {
        var isEmpty = true;
        foreach (var manifest in ManifestReader.Read(InputFile.ReadText(path, FileLimitMiB), InputFile.DisplayName(path)))
        {
            isEmpty = false;
            yield return manifest;
        }

        if (isEmpty)
        {
            onEmpty?.Invoke(InputFile.DisplayName(path));
        }
    }

    private static List<string> FilesIn(string folder, bool recursive)
    {
        // A link that leads back up the tree would be followed for ever.
        var files = Directory
            .EnumerateFiles(folder, "*", new EnumerationOptions { RecurseSubdirectories = recursive, MaxRecursionDepth = 16 })
            .Where(file => Extensions.Contains(Path.GetExtension(file), StringComparer.OrdinalIgnoreCase))
            .Order(StringComparer.Ordinal)
            .ToList();
        return files.Count > 0
            ? files
            : throw InputFile.BadInput(folder, $"holds no .yaml, .yml or .json file{(recursive ? "" : " at its top level")}.");
    }
}
