using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Espp.Manifests;

/// <summary>YamlDotNet's events, with its errors as ours.</summary>
internal sealed class YamlEvents(string text, string file)
{
    private readonly Parser parser = new(new StringReader(text));
    private long line = 1;

    public ParsingEvent? Next()
    {
        try
        {
            var next = parser.MoveNext() ? parser.Current : null;
            line = next?.End.Line ?? line;
            return next;
        }
        catch (YamlException error)
        {
            // The scanner blames the line before a tab.
            var at = Math.Max(line, error.Start.Line);
            var tabbed = text.Split('\n')
                .Index()
                .Skip((int)at - 1)
                .Take(2)
                .FirstOrDefault(near => near.Item.TrimStart(' ').StartsWith('\t'));
            throw tabbed.Item is null
                ? new ManifestException(file, at, $"not valid YAML: {error.Message}")
                : new(file, tabbed.Index + 1, "not valid YAML: indent with spaces, not tabs");
        }
        catch (Exception error) when (error is InvalidOperationException or ArgumentException)
        {
            // The scanner fails so on some unclosed brackets and on bad escapes.
            throw new ManifestException(file, line, "not valid YAML: check the brackets and quotes from here on");
        }
    }
}
