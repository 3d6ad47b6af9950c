using System.Collections.Specialized;
using System.Globalization;
using System.Web;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>What a request's URL points at. Parts that it leaves out are empty.</summary>
internal sealed record RequestPath(ResourceKind Kind, string Namespace, string Name, string Subresource, NameValueCollection Query)
{
    private readonly Selector labels = Selector.Parse(Query["labelSelector"]);
    private readonly Selector fields = Selector.Parse(Query["fieldSelector"]);

    public bool DryRun => Query["dryRun"] == "All";

    public static RequestPath? Parse(string url, Dictionary<string, ResourceKind> kinds)
    {
        var parts = url.Split('?', 2);
        var steps = Array.ConvertAll(parts[0].Split('/', StringSplitOptions.RemoveEmptyEntries), Uri.UnescapeDataString);
        var rootLength = steps is ["api", ..] ? 2 : 3;
        if (steps.Length <= rootLength)
        {
            return null;
        }

        var (ns, rest) = steps[rootLength..] is ["namespaces", var name, not "status", ..]
            ? (name, steps[(rootLength + 2)..])
            : ("", steps[rootLength..]);
        return
            rest.Length <= 3
            && kinds.TryGetValue($"/{string.Join('/', steps[..rootLength])}/{rest[0]}", out var kind)
            && (kind.Namespaced || ns == "")
            ? new(
                kind,
                ns,
                rest.ElementAtOrDefault(1) ?? "",
                rest.ElementAtOrDefault(2) ?? "",
                HttpUtility.ParseQueryString(parts.ElementAtOrDefault(1) ?? "")
            )
            : null;
    }

    public bool Flag(string name) => Query[name] is "1" or "true" or "True";

    public long? Number(string name) =>
        Query[name] switch
        {
            null or "" => null,
            var text when long.TryParse(text, NumberStyles.None, CultureInfo.InvariantCulture, out var number) => number,
            var text => throw ApiException.BadRequest($"{name}: \"{text}\" is not a whole number"),
        };

    public bool Selects(StoredObject? candidate) =>
        candidate is not null
        && (Namespace == "" || candidate.Namespace == Namespace)
        && labels.MatchesLabels(candidate)
        && fields.MatchesFields(candidate);
}
