using Espp.Manifests;

namespace Espp.Cli.Common;

/// <summary>The files of examples/, which are embedded.</summary>
internal static class Examples
{
    /// <param name="folder">Empty, or ending in a slash.</param>
    public static IEnumerable<Manifest> In(string folder) =>
        EmbeddedFiles.In(typeof(Examples).Assembly, $"examples/{folder}").SelectMany(file => ManifestReader.Read(file.Text, file.Name));
}
