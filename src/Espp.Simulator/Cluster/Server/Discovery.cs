using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Tells clients which groups, versions and resources are served.</summary>
internal static class Discovery
{
    private static readonly string[] Verbs = ["create", "delete", "deletecollection", "get", "list", "patch", "update", "watch"];

    public static JsonNode Describe(string path, IEnumerable<ResourceKind> kinds)
    {
        var groups = kinds
            .Select(kind => kind.ApiVersion)
            .Distinct()
            .Where(version => version != "v1")
            .ToLookup(version => version.Split('/')[0]);
        var served = kinds.Where(kind => ResourceKind.RootOf(kind.ApiVersion) == path.TrimEnd('/')).ToList();
        return JsonSerializer.SerializeToNode<object>(
            path.Split('/', StringSplitOptions.RemoveEmptyEntries) switch
            {
                ["version"] => new
                {
                    major = "1",
                    minor = "36",
                    gitVersion = "v1.36.0+embedded",
                },
                ["api"] => new { kind = "APIVersions", versions = (string[])["v1"] },
                ["apis"] => new
                {
                    kind = "APIGroupList",
                    apiVersion = "v1",
                    groups = groups.Select(group => Group(group.Key, group)),
                },
                ["apis", var group] when groups.Contains(group) => Group(group, groups[group]),
                _ when served.Count > 0 => new
                {
                    kind = "APIResourceList",
                    apiVersion = "v1",
                    groupVersion = served[0].ApiVersion,
                    resources = served.SelectMany(Resources),
                },
                _ => throw ApiException.NotFound(path),
            }
        )!;
    }

    private static object Group(string name, IEnumerable<string> apiVersions)
    {
        var versions = apiVersions.Select(groupVersion => new { groupVersion, version = groupVersion.Split('/')[1] }).ToList();
        return new
        {
            kind = "APIGroup",
            apiVersion = "v1",
            name,
            versions,
            preferredVersion = versions[0],
        };
    }

    private static IEnumerable<object> Resources(ResourceKind kind)
    {
        object Resource(string suffix, string type, string[] verbs) =>
            new
            {
                name = kind.Plural + suffix,
                singularName = "",
                namespaced = kind.Namespaced,
                kind = type,
                verbs,
            };

        yield return Resource("", kind.Kind, Verbs);
        if (kind.HasStatus)
        {
            yield return Resource("/status", kind.Kind, ["get", "patch", "update"]);
        }

        if (kind.Is(ResourceKind.Pod))
        {
            yield return Resource("/binding", "Binding", ["create"]);
            yield return Resource("/eviction", "Eviction", ["create"]);
        }
    }
}
