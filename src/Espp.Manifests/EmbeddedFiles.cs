using System.Reflection;

namespace Espp.Manifests;

internal static class EmbeddedFiles
{
    /// <summary>Those directly in a folder, in order of name.</summary>
    /// <param name="folder">Ends in a slash.</param>
    public static IEnumerable<(string Name, string Text)> In(Assembly assembly, string folder) =>
        assembly
            .GetManifestResourceNames()
            .Where(name => name.Replace('\\', '/') == folder + Path.GetFileName(name))
            .Order(StringComparer.Ordinal)
            .Select(name => (name, Text(assembly, name)));

    public static string Text(Assembly assembly, string name)
    {
        using var reader = new StreamReader(assembly.GetManifestResourceStream(name)!);
        return reader.ReadToEnd();
    }
}
