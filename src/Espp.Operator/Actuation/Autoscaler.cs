using System.Text.Json.Nodes;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;

namespace Espp.Operator.Actuation;

/// <summary>Decides the demand of elastic components. It polls metrics.k8s.io, which cannot be watched, where they have utilisation rules.</summary>
internal sealed class Autoscaler(RoleContext role, OperatorState state)
{
    private static readonly string[] Measured = [Resources.Cpu, Resources.Memory];

    /// <summary>By pod. A namespace whose metrics could not be read has none, and so does not scale.</summary>
    private Dictionary<ObjectKey, Resources> latest = [];

    public IReadOnlyDictionary<string, ScaleDecision> Decide(PodSet set, DateTimeOffset now) => Scaling.Decide(set, latest, now);

    public async Task PollAsync()
    {
        var usage = new Dictionary<ObjectKey, Resources>();
        var services = state.View?.Context.Cluster.All<ElasticService>() ?? [];
        foreach (
            var ns in services
                .Where(service => service.Spec.Components.Any(component => component.Elasticity?.Utilization is not null))
                .Select(service => service.Namespace)
                .Distinct()
        )
        {
            var reply = await role.Api.GetAsync(Paths.PodMetrics(ns), role.Ending);
            if (!reply.IsSuccess)
            {
                role.Log.RequestFailed(Paths.PodMetrics(ns), reply.Error);
                continue;
            }

            foreach (var pod in (reply.Json?["items"] as JsonArray ?? []).OfType<JsonObject>())
            {
                usage[new(ns, $"{pod["metadata"]?["name"]}")] = new(
                    Measured.Select(resource =>
                        KeyValuePair.Create(
                            resource,
                            (pod["containers"] as JsonArray ?? []).Sum(container =>
                                Quantity.TryParse(resource, $"{container?["usage"]?[resource]}", out var amount) ? amount : 0
                            )
                        )
                    )
                );
            }
        }

        latest = usage;
        await role.Delay(role.Options.PollInterval);
    }
}
