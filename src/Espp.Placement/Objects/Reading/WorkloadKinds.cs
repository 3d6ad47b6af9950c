namespace Espp.Placement.Objects.Reading;

/// <summary>What an operator leaves on its pods.</summary>
internal readonly record struct PodMarks(Owner Controller, Labels Labels, Field Annotations);

/// <summary>A workload operator's kind.</summary>
/// <param name="MemberOf">Gives the workload that a pod belongs to, if it is of this kind.</param>
/// <param name="ShortNames">What else kubectl calls it.</param>
internal sealed record WorkloadKind(ObjectKind Api, Func<PodMarks, WorkloadReference?> MemberOf, params string[] ShortNames);

/// <summary>The kinds whose pods are a gang unless they are annotated otherwise. Each type has a SetKind of its name.</summary>
internal static class WorkloadKinds
{
    public static IReadOnlyList<WorkloadKind> All { get; } =
    [
        new(Api("jobset.x-k8s.io/v1alpha2", "JobSet", JobSetReader.Read), JobSetReader.MemberOf),
        new(Api("leaderworkerset.x-k8s.io/v1", "LeaderWorkerSet", LeaderWorkerSetReader.Read), LeaderWorkerSetReader.MemberOf, "lws"),
        new(Api("ray.io/v1", "RayCluster", RayClusterReader.Read), RayClusterReader.MemberOf),
        new(Api("kubeflow.org/v1", "PyTorchJob", KubeflowReader.PyTorchJob), KubeflowReader.PyTorchMemberOf),
        new(Api("kubeflow.org/v2beta1", "MPIJob", KubeflowReader.MpiJob), KubeflowReader.MpiMemberOf),
        new(Api("trainer.kubeflow.org/v1alpha1", "TrainJob", KubeflowReader.TrainJob), _ => null),
        new(Api("batch.volcano.sh/v1alpha1", "Job", VolcanoJobReader.Read), VolcanoJobReader.MemberOf, "vcjob", "vj"),
    ];

    public static WorkloadReference? ReferenceOf(PodMarks pod)
    {
        for (var index = 0; index < All.Count; index++)
        {
            if (All[index].MemberOf(pod) is { } workload)
            {
                return Pool.Share(workload);
            }
        }

        return null;
    }

    /// <summary>The type of the workload that an owner reference names, if it names one.</summary>
    public static Type? TypeOf(Owner owner) =>
        owner is { Kind: nameof(Job), IsBatch: true } ? null : All.FirstOrDefault(kind => kind.Api.Kind == owner.Kind)?.Api.Type;

    private static ObjectKind Api<T>(string apiVersion, string kind, Func<Field, T> read)
        where T : OperatorWorkload
    {
        var (group, version) = (apiVersion.Split('/')[0], apiVersion.Split('/')[1]);
        T Read(Field json) => read(json).WithMetadata(json) with { Controller = json.Controller() };
        return new(kind, group, [version], $"{kind.ToLowerInvariant()}s", typeof(T), json => Read(new(json)), Optional: true);
    }
}
