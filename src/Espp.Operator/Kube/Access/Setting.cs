using System.Text;
using System.Text.Json.Nodes;

namespace Espp.Operator.Kube.Access;

/// <summary>A value in a kubeconfig, present or not. It knows its file and its field, for relative paths and for messages.</summary>
internal sealed record Setting(string Source, string Field, JsonNode? Json)
{
    /// <summary>Null where it is absent or empty, which kubectl does not tell apart.</summary>
    public string? Text =>
        Json switch
        {
            null => null,
            JsonValue value => value.ToString() is { Length: > 0 } text ? text : null,
            _ => throw Fault("must be text"),
        };

    public string RequiredText => Text ?? throw Fault("is required");

    public bool IsTrue =>
        Text?.ToLowerInvariant() switch
        {
            "true" or "yes" or "on" or "y" => true,
            null or "false" or "no" or "off" or "n" => false,
            _ => throw Fault("must be true or false"),
        };

    public IReadOnlyList<Setting> Items =>
        Json switch
        {
            null => [],
            JsonArray items => [.. items.Select((item, index) => new Setting(Source, $"{Field}[{index}]", item))],
            _ => throw Fault("must be a list"),
        };

    public IReadOnlyList<string> Keys => [.. Fields?.Select(entry => entry.Key) ?? []];

    /// <summary>A relative path starts at the folder of the file that holds it.</summary>
    public string FullPath => Path.GetFullPath(RequiredText, Path.GetDirectoryName(Path.GetFullPath(Source))!);

    private JsonObject? Fields => Json is null or JsonObject ? (JsonObject?)Json : throw Fault("must be a mapping of fields");

    public Setting this[string name] => new(Source, Field.Length == 0 ? name : $"{Field}.{name}", Fields?[name]);

    public string Describe(string fault) => Field.Length == 0 ? $"{Source}: {fault}" : $"{Source}: {Field}: {fault}";

    public KubeconfigException Fault(string fault) => new(Describe(fault));

    /// <summary>The text of the file that this setting names.</summary>
    public string ReadFile()
    {
        try
        {
            return File.ReadAllText(FullPath);
        }
        catch (Exception error) when (error is IOException or UnauthorizedAccessException or ArgumentException)
        {
            throw Fault(error.Message.TrimEnd('.'));
        }
    }

    /// <summary>PEM text is given either as a file in <paramref name="name"/>, or as base64 in its "-data" twin.</summary>
    public (Setting From, string Text)? ReadPem(string name)
    {
        var (file, data) = (this[name], this[$"{name}-data"]);
        try
        {
            return (file.Text, data.Text) switch
            {
                (null, null) => null,
                (_, null) => (file, file.ReadFile()),
                (null, var base64) => (data, Encoding.UTF8.GetString(Convert.FromBase64String(base64))),
                _ => throw file.Fault($"cannot be combined with {name}-data"),
            };
        }
        catch (FormatException)
        {
            throw data.Fault("is not base64");
        }
    }
}
