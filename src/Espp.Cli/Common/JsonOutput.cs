using System.Text.Json;
using Espp.Placement.Api;

namespace Espp.Cli.Common;

internal static class JsonOutput
{
    private static readonly JsonSerializerOptions Options = new(ApiJson.Options) { WriteIndented = true, NewLine = "\n" };

    public static string Render<T>(T report) => JsonSerializer.Serialize(report, Options) + "\n";
}
