using System.Net;

namespace Espp.Operator.Kube.Access;

/// <summary>A user's as, as-uid, as-groups and as-user-extra, as the headers that the API server reads.</summary>
internal sealed class Impersonation
{
    private readonly List<(string Name, string[] Values)> headers = [];

    private Impersonation(string user) => User = user;

    public string User { get; }

    /// <returns>Null if the user acts as itself.</returns>
    public static Impersonation? Read(Setting user)
    {
        var (uid, groups, extra) = (user["as-uid"], user["as-groups"], user["as-user-extra"]);
        if (user["as"].Text is not { } name)
        {
            var stray = uid.Text is not null ? uid : groups.Items.Count > 0 ? groups : extra.Keys.Count > 0 ? extra : null;
            return stray is null ? null : throw stray.Fault("needs a user in \"as\"");
        }

        var impersonation = new Impersonation(name);
        impersonation.Add("Impersonate-User", [user["as"]]);
        impersonation.Add("Impersonate-Uid", uid.Text is null ? [] : [uid]);
        impersonation.Add("Impersonate-Group", groups.Items);
        foreach (var key in extra.Keys)
        {
            impersonation.Add($"Impersonate-Extra-{Uri.EscapeDataString(key)}", extra[key].Items);
        }

        return impersonation;
    }

    public void Apply(HttpRequestMessage request)
    {
        foreach (var (name, values) in headers)
        {
            // The server wants a line for each value, and .NET would join them with commas into one name.
            // So we write the lines ourselves, which only HTTP/1.1 allows.
            request.Headers.TryAddWithoutValidation(name, string.Join($"\r\n{name}: ", values));
            if (values.Length > 1)
            {
                request.Version = HttpVersion.Version11;
            }
        }
    }

    private static string HeaderValue(Setting setting) =>
        setting.RequiredText.Any(char.IsControl) ? throw setting.Fault("must be one line of text") : setting.RequiredText;

    private void Add(string name, IReadOnlyList<Setting> values)
    {
        if (values.Count > 0)
        {
            headers.Add((name, [.. values.Select(HeaderValue)]));
        }
    }
}
