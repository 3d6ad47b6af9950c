using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Objects;

namespace Espp.Operator.Actuation;

/// <summary>The writes that put a pod on a node: by us, or by kube-scheduler through the extender.</summary>
internal static class Binds
{
    /// <summary>Binds a pod, and finds out what became of it if the answer leaves a doubt.</summary>
    /// <returns>Why the pod is not bound there, or null.</returns>
    public static async Task<string?> BindAsync(Term term, Binding binding)
    {
        var (pod, path) = (binding.Pod, Paths.Pod(binding.Pod.Key));
        var reply = await SendAsync(term.Api, pod, binding.Node, binding.Annotations, term.Ending);
        Instruments.CountAction(ActionType.Bind, reply.IsSuccess);
        if (reply.IsSuccess)
        {
            return null;
        }

        // An earlier attempt may have got through, and the room stays reserved until that is known.
        Reply reread;
        while ((reread = await term.Api.GetAsync(path, term.Ending)).IsTransient)
        {
            await term.Delay(term.Options.Tick);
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
    public static async Task WakeAsync(Term term, Pod pod, string mark)
    {
        var patch = new { Metadata = new { pod.Uid, Annotations = Labels.None.With(Names.GrantAnnotation, mark) } };
        if (await term.Api.PatchAsync(Paths.Pod(pod.Key), patch, term.Ending) is { IsSuccess: false } reply)
        {
            term.Log.RequestFailed(Paths.Pod(pod.Key), reply.Error);
        }
    }
}
