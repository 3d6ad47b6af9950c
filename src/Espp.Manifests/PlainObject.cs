using System.Text;
using System.Text.Json;

namespace Espp.Manifests;

/// <summary>
/// A JSON object with nothing in it for <see cref="TreeBuilder"/> to convert or refuse, such as an item of a cluster's dump.
/// It is parsed in one go, which is several times faster.
/// </summary>
internal sealed record PlainObject(JsonElement Json, ReadOnlyMemory<byte> Text)
{
    private const int LongestSpecialField = 16;

    private static readonly JsonDocumentOptions Strict = new() { AllowDuplicateProperties = false, MaxDepth = 32 };

    /// <param name="reader">It has just read the opening brace, and is left behind the closing one.</param>
    /// <param name="text">From that opening brace.</param>
    /// <returns>Null if the object is not plain. The reader is then of no use.</returns>
    public static PlainObject? Read(ref Utf8JsonReader reader, ReadOnlyMemory<byte> text)
    {
        try
        {
            if (!SkipIfTextIsQuoted(ref reader))
            {
                return null;
            }

            // Half a surrogate pair would fail only when its value is read.
            var own = text[..(1 + (int)reader.BytesConsumed)];
            var mayHaveSurrogate = own.Span.IndexOf("\\ud"u8) >= 0 || own.Span.IndexOf("\\uD"u8) >= 0;
            return mayHaveSurrogate ? null : new(JsonElement.Parse(own.Span, Strict), own);
        }
        catch (JsonException)
        {
            return null;
        }
    }

    private static bool SkipIfTextIsQuoted(ref Utf8JsonReader reader)
    {
        Span<char> buffer = stackalloc char[LongestSpecialField];
        ReadOnlySpan<byte> field = [];
        var (depth, textDepth) = (1, 0);
        while (depth > 0 && reader.Read())
        {
            switch (reader.TokenType)
            {
                case JsonTokenType.PropertyName:
                    field = reader.ValueSpan;
                    break;
                case JsonTokenType.StartObject or JsonTokenType.StartArray:
                    depth++;
                    textDepth = textDepth == 0 && TreeBuilder.HoldsText(Letters(field, buffer)) ? depth : textDepth;
                    break;
                case JsonTokenType.EndObject or JsonTokenType.EndArray:
                    textDepth = textDepth == depth ? 0 : textDepth;
                    depth--;
                    break;
                case JsonTokenType.Number or JsonTokenType.True or JsonTokenType.False
                    when textDepth > 0 || TreeBuilder.IsText(Letters(field, buffer)):
                    return false;
            }
        }

        return depth == 0;
    }

    private static ReadOnlySpan<char> Letters(ReadOnlySpan<byte> field, Span<char> buffer) =>
        Encoding.UTF8.TryGetChars(field, buffer, out var length) ? buffer[..length] : [];
}
