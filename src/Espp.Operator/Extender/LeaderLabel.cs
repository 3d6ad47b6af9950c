using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Placement.Objects;

namespace Espp.Operator.Extender;

/// <summary>Labels the operator's own pod with its role, so that a Service can send kube-scheduler to the leader.</summary>
internal static class LeaderLabel
{
    public const string Name = "espp.dev/leader";

    public static void Keep(Term term, ObjectKey? pod)
    {
        if (pod is { } key && term.Role != Role.DryRun)
        {
            term.Spawn("labelling the pod", () => WriteAsync(term, Paths.Pod(key)));
        }
    }

    private static async Task WriteAsync(Term term, string path)
    {
        var api = term.Api.Unguarded();
        var patch = new { Metadata = new { Labels = Labels.None.With(Name, term.Role == Role.Leader ? "true" : "false") } };
        while (await api.PatchAsync(path, patch, term.Ending) is { IsSuccess: false } reply)
        {
            term.Log.RequestFailed(path, reply.Error);
            await term.Delay(term.Options.PollInterval);
        }
    }
}
