using Espp.Cli.Common;
using Espp.Manifests;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Cli.Explain;

internal static class SetLookup
{
    /// <param name="reference">NAME, KIND/NAME as kubectl has it, or NAMESPACE/NAME as `espp plan` prints it. A pod stands for its set.</param>
    public static PodSet Find(ClusterSnapshot cluster, string reference, string ns)
    {
        var (kind, key) = reference.Split('/') switch
        {
            [var prefix, var name] => KindOf(prefix) is { } known ? (known, new ObjectKey(ns, name)) : (null, new(prefix, name)),
            [var prefix, var space, var name] => (KindOf(prefix), new(space, name)),
            _ => ((SetKind?)null, new ObjectKey(ns, reference)),
        };
        var named = cluster
            .Sets.Values.Where(set => set.Key.Object.Name == key.Name && (kind is null || KindOf(set.Key.Kind.ToString()) == kind))
            .OrderBy(set => set.Key)
            .ToList();
        var pod = kind is null or SetKind.Pod ? cluster.Find<Pod>(key) : null;
        if ((named.Find(set => set.Key.Object == key) ?? (pod is null ? null : cluster.SetOf(key))) is { } found)
        {
            return found;
        }

        var hint = named is [var elsewhere, ..]
            ? $" Namespace {elsewhere.Key.Object.Namespace} has one: add -n {elsewhere.Key.Object.Namespace}."
            : Spelling.DidYouMean(
                key.Name,
                cluster.Sets.Keys.Where(set => set.Object.Namespace == key.Namespace).Select(set => set.Object.Name)
            );
        throw new CommandException(
            ExitCode.BadInput,
            pod is null
                ? $"namespace {key.Namespace} has no service, PodGroup or pod named {key.Name}.{hint}"
                : $"pod {key} is in no set: its scheduler is {pod.SchedulerName}. --adopt shows what would happen if it were ours."
        );
    }

    private static SetKind? KindOf(string word) =>
        word.ToLowerInvariant() switch
        {
            "esvc" or "elasticservice" or "elasticservices" => SetKind.ElasticService,
            "po" or "pod" or "pods" => SetKind.Pod,
            "pg" or "podgroup" or "podgroups" or "schedulerpluginspodgroup" or "volcanopodgroup" => SetKind.PodGroup,
            _ => null,
        };
}
