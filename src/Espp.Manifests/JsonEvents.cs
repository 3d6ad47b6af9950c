using System.Text;
using System.Text.Json;
using System.Text.RegularExpressions;
using YamlDotNet.Core;
using YamlDotNet.Core.Events;

namespace Espp.Manifests;

/// <summary>JSON as YAML's events. A YAML parser is slower on it, and refuses comments and one object after another, as jq prints them.</summary>
internal sealed partial class JsonEvents(byte[] bytes, string file, long firstLine = 1)
{
    private JsonReaderState state = new(
        new()
        {
            AllowMultipleValues = true,
            AllowTrailingCommas = true,
            CommentHandling = JsonCommentHandling.Skip,
            MaxDepth = int.MaxValue,
        }
    );
    private int offset;
    private long line = firstLine;

    public static bool IsJson(string text) => Opening().IsMatch(text) && !text.Contains("\n---", StringComparison.Ordinal);

    public TreeBuilder Tree() => new(Next, file, TakePlainObject);

    private PlainObject? TakePlainObject()
    {
        var reader = new Utf8JsonReader(bytes.AsSpan(offset), isFinalBlock: true, state);
        var plain = PlainObject.Read(ref reader, bytes.AsMemory(offset - 1));
        if (plain is not null)
        {
            line += plain.Text.Span.Count((byte)'\n');
            (offset, state) = (offset + (int)reader.BytesConsumed, reader.CurrentState);
        }

        return plain;
    }

    private ParsingEvent? Next()
    {
        var reader = new Utf8JsonReader(bytes.AsSpan(offset), isFinalBlock: true, state);
        try
        {
            if (!reader.Read())
            {
                return null;
            }

            line += bytes.AsSpan(offset, (int)reader.TokenStartIndex).Count((byte)'\n');
            var at = new Mark(0, line, 1);
            line += bytes.AsSpan(offset, (int)reader.BytesConsumed)[(int)reader.TokenStartIndex..].Count((byte)'\n');
            (offset, state) = (offset + (int)reader.BytesConsumed, reader.CurrentState);
            return reader.TokenType switch
            {
                JsonTokenType.StartObject => new MappingStart(default, default, true, MappingStyle.Flow, at, at),
                JsonTokenType.EndObject => new MappingEnd(at, at),
                JsonTokenType.StartArray => new SequenceStart(default, default, true, SequenceStyle.Flow, at, at),
                JsonTokenType.EndArray => new SequenceEnd(at, at),
                JsonTokenType.PropertyName or JsonTokenType.String => new Scalar(
                    default,
                    default,
                    reader.GetString()!,
                    ScalarStyle.DoubleQuoted,
                    false,
                    true,
                    at,
                    at
                ),
                _ => new Scalar(default, default, Encoding.UTF8.GetString(reader.ValueSpan), ScalarStyle.Plain, true, false, at, at),
            };
        }
        catch (Exception error) when (error is JsonException or InvalidOperationException)
        {
            throw new ManifestException(
                file,
                (error as JsonException)?.LineNumber + 1 ?? line,
                $"not valid JSON: {error.Message.Split(" LineNumber:")[0]}"
            );
        }
    }

    [GeneratedRegex("""^(?>\s|//[^\n]*\n)*(\[\s*)?\{\s*("|//|/\*)""")]
    private static partial Regex Opening();
}
