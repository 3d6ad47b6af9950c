using System.Text;

namespace Espp.Cli.Common;

/// <summary>Reads a file, or standard input for "-", in whichever Unicode encoding it was saved.</summary>
internal static class InputFile
{
    public const string StandardInput = "-";

    private const int MiB = 1 << 20;

    // UTF-32 comes first: its little-endian mark starts with that of UTF-16.
    private static readonly Encoding[] Encodings =
    [
        new UTF32Encoding(bigEndian: false, byteOrderMark: true, throwOnInvalidCharacters: true),
        new UTF32Encoding(bigEndian: true, byteOrderMark: true, throwOnInvalidCharacters: true),
        new UnicodeEncoding(bigEndian: false, byteOrderMark: true, throwOnInvalidBytes: true),
        new UnicodeEncoding(bigEndian: true, byteOrderMark: true, throwOnInvalidBytes: true),
        new UTF8Encoding(encoderShouldEmitUTF8Identifier: true, throwOnInvalidBytes: true),
    ];

    /// <summary>What messages call the file.</summary>
    public static string DisplayName(string path) => path == StandardInput ? "standard input" : path;

    /// <exception cref="CommandException">The file is missing, unreadable, too large or not Unicode.</exception>
    public static string ReadText(string path, int limitMiB)
    {
        try
        {
            if (Directory.Exists(path))
            {
                throw BadInput(path, "is a folder, not a file.");
            }

            using var stream = path == StandardInput ? Console.OpenStandardInput() : File.OpenRead(path);
            return Decode(path, ReadUpTo(path, stream, limitMiB));
        }
        catch (Exception error) when (error is FileNotFoundException or DirectoryNotFoundException or ArgumentException)
        {
            throw BadInput(path, "no such file.");
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException)
        {
            throw BadInput(path, error.Message);
        }
    }

    public static CommandException BadInput(string path, string fault) => new(ExitCode.BadInput, $"{DisplayName(path)}: {fault}");

    private static ReadOnlySpan<byte> ReadUpTo(string path, Stream stream, int limitMiB)
    {
        using var content = new MemoryStream();
        var buffer = new byte[64 * 1024];
        for (int read; (read = stream.Read(buffer)) > 0;)
        {
            if ((stream.CanSeek ? Math.Max(stream.Length, content.Length + read) : content.Length + read) > (long)limitMiB * MiB)
            {
                throw BadInput(path, $"is larger than the limit of {limitMiB} MiB.");
            }

            content.Write(buffer, 0, read);
        }

        return content.GetBuffer().AsSpan(0, (int)content.Length);
    }

    private static string Decode(string path, ReadOnlySpan<byte> bytes)
    {
        var encoding = Detect(bytes);
        var body = bytes.StartsWith(encoding.Preamble) ? bytes[encoding.Preamble.Length..] : bytes;
        try
        {
            return encoding.GetString(body);
        }
        catch (DecoderFallbackException error)
        {
            var line = body[..Math.Clamp(error.Index, 0, body.Length)].Count((byte)'\n') + 1;
            throw BadInput(path, $"line {line} is not valid {encoding.WebName.ToUpperInvariant()}. Save the file as UTF-8.");
        }
    }

    private static Encoding Detect(ReadOnlySpan<byte> bytes)
    {
        foreach (var encoding in Encodings)
        {
            if (bytes.StartsWith(encoding.Preamble))
            {
                return encoding;
            }
        }

        // JSON and YAML start with an ASCII character, so without a mark the zero bytes tell the encoding.
        return bytes switch
        {
            [not 0, 0, 0, 0, ..] => Encodings[0],
            [0, 0, 0, not 0, ..] => Encodings[1],
            [not 0, 0, ..] => Encodings[2],
            [0, not 0, ..] => Encodings[3],
            _ => Encodings[4],
        };
    }
}
