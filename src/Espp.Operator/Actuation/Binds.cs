using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>The writes that put a pod on a node: by us, or by kube-scheduler through the extender.</summary>
internal static class Binds
{
    /// <summary>Binds a pod, and finds out what became of it if the answer leaves a doubt.</summary>
    /// <returns>Why the pod is not bound there, or null.</returns>
    public static async Task<string?> BindAsync(RoleContext role, Binding binding)
    {
        var (pod, path) = (binding.Pod, Paths.Pod(binding.Pod.Key));
        var reply = await SendAsync(role.Api, pod, binding.Node, binding.Annotations, role.Ending);
        Instruments.CountAction(ActionType.Bind, reply.IsSuccess);
        if (reply.IsSuccess)
        {
            return null;
        }

        // An earlier attempt may have got through, and the room stays reserved until that is known.
        var reread = await role.Api.GetAsync(path, role.Ending);
        while (reread.IsTransient)
        {
            await role.Delay(role.Options.Tick);
            reread = await role.Api.GetAsync(path, role.Ending);
        }

        return reread.IsSuccess && (string?)reread.Json?["spec"]?["nodeName"] == binding.Node
            ? null
            : $"binding {pod.Name} failed: {reply.Error}";
    }

    public static Task<Reply> SendAsync(KubeApi api, Pod pod, string node, Labels? annotations, CancellationToken cancellation) =>
        api.PostAsync(
            $"{Paths.Pod(pod.Key)}/binding",
            new
            {
                ApiVersion = "v1",
                Kind = "Binding",
                Metadata = new
                {
                    pod.Name,
                    pod.Namespace,
                    pod.Uid,
                    Annotations = annotations,
                },
                Target = new
                {
                    ApiVersion = "v1",
                    Kind = "Node",
                    Name = node,
                },
            },
            cancellation
        );

    /// <summary>Makes kube-scheduler try a held pod again. If that fails the grant stands, as it may be binding the pod already.</summary>
    /// <param name="mark">Differs from the last, since only a change wakes it.</param>
    public static async Task WakeAsync(RoleContext role, Pod pod, string mark)
    {
        var patch = new { Metadata = new { pod.Uid, Annotations = Labels.None.With(Names.GrantAnnotation, mark) } };
        var reply = await role.Api.PatchAsync(Paths.Pod(pod.Key), patch, role.Ending);
        if (!reply.IsSuccess)
        {
            role.Log.RequestFailed(Paths.Pod(pod.Key), reply.Error);
        }
    }
}
