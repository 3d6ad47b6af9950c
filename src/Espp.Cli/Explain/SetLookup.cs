using Espp.Cli.Common;
using Espp.Manifests;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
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
        var pods = PodsOf(cluster, kind, key);
        var theirSets = pods.Select(member => cluster.SetOf(member.Key)).OfType<PodSet>().OrderBy(set => (set.MeetsDemand, set.Key));
        if ((named.Find(set => set.Key.Object == key) ?? theirSets.FirstOrDefault()) is { } found)
        {
            return found;
        }

        var pod = pods.FirstOrDefault();
        var hint = named is [var elsewhere, ..]
            ? $" Namespace {elsewhere.Key.Object.Namespace} has one: add -n {elsewhere.Key.Object.Namespace}."
            : Spelling.DidYouMean(
                key.Name,
                cluster.Sets.Keys.Where(set => set.Object.Namespace == key.Namespace).Select(set => set.Object.Name)
            );
        throw new CommandException(
            ExitCode.BadInput,
            pod is null
                ? $"namespace {key.Namespace} has no service, PodGroup, workload or pod named {key.Name}.{hint}"
                : $"pod {pod.Key} is in no set: its scheduler is {pod.SchedulerName}. --adopt shows what would happen if it were ours."
        );
    }

    /// <summary>The pod of that name, or those of the workload. Where they are in several sets, one that waits is explained.</summary>
    private static List<Pod> PodsOf(ClusterSnapshot cluster, SetKind? kind, ObjectKey key)
    {
        if (kind is null or SetKind.Pod && cluster.Find<Pod>(key) is { } named)
        {
            return [named];
        }

        bool IsOwner(SetKind? ownerKind, string? name) => ownerKind is not null && name == key.Name && (kind ?? ownerKind) == ownerKind;
        bool Belongs(Pod pod) =>
            IsOwner(AutomaticGangs.BuiltInKindOf(pod), pod.WorkloadName)
            || (pod.Workload is { } workload && IsOwner(KindOf(workload.Kind.Name), workload.Name))
            || (pod.Workload?.Kind == typeof(JobSet) && kind == SetKind.TrainJob && pod.Workload.Name == key.Name);
        return
        [
            .. cluster.All<Pod>().Where(pod => pod.Namespace == key.Namespace && !pod.IsFinished && Belongs(pod)).OrderBy(pod => pod.Key),
        ];
    }

    private static SetKind? KindOf(string word) =>
        word.ToLowerInvariant() switch
        {
            "esvc" or "elasticservice" or "elasticservices" => SetKind.ElasticService,
            "po" or "pod" or "pods" => SetKind.Pod,
            "pg" or "podgroup" or "podgroups" or "schedulerpluginspodgroup" or "volcanopodgroup" => SetKind.PodGroup,
            "deploy" => SetKind.Deployment,
            "sts" => SetKind.StatefulSet,
            var other => WorkloadKinds.All.FirstOrDefault(kind => kind.ShortNames.Contains(other)) is { } known
                ? Enum.Parse<SetKind>(known.Api.Type.Name)
                : Enum.GetValues<SetKind>().Where(kind => IsCalled(kind, other)).Cast<SetKind?>().FirstOrDefault(),
        };

    private static bool IsCalled(SetKind kind, string word) =>
        word.Equals($"{kind}", StringComparison.OrdinalIgnoreCase) || word.Equals($"{kind}s", StringComparison.OrdinalIgnoreCase);
}
