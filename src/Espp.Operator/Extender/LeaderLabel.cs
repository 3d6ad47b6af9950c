using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Objects;

namespace Espp.Operator.Extender;

/// <summary>Labels the operator's own pod with its role, so that a Service can send kube-scheduler to the leader.</summary>
internal static class LeaderLabel
{
    public const string Name = "espp.dev/leader";

    public static void Keep(RoleContext role, ObjectKey? pod)
    {
        if (pod is { } key && role.Kind != OperatorRole.DryRun)
        {
            role.Spawn("labelling the pod", () => WriteAsync(role, Paths.Pod(key)));
        }
    }

    private static async Task WriteAsync(RoleContext role, string path)
    {
        var api = role.Api.Unguarded();
        var patch = new { Metadata = new { Labels = Labels.None.With(Name, role.Kind == OperatorRole.Leader ? "true" : "false") } };
        while (await api.PatchAsync(path, patch, role.Ending) is { IsSuccess: false } reply)
        {
            role.Log.RequestFailed(path, reply.Error);
            await role.Delay(role.Options.PollInterval);
        }
    }
}
