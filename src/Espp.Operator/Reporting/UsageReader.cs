using System.Text.Json.Nodes;
using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Operator.Reporting;

/// <summary>Polls metrics.k8s.io, which cannot be watched, for the namespaces that have utilisation rules.</summary>
internal sealed class UsageReader(Term term, OperatorState state)
{
    private static readonly string[] Measured = [Resources.Cpu, Resources.Memory];

    /// <summary>By pod. A namespace whose metrics could not be read has none, and so does not scale.</summary>
    public IReadOnlyDictionary<ObjectKey, Resources> Usage { get; private set; } = new Dictionary<ObjectKey, Resources>();

    public async Task PollAsync()
    {
        var usage = new Dictionary<ObjectKey, Resources>();
        var services = state.View?.Situation.Cluster.All<ElasticService>() ?? [];
        foreach (
            var ns in services
                .Where(service => service.Spec.Components.Any(component => component.Elasticity?.Utilization is not null))
                .Select(service => service.Namespace)
                .Distinct()
        )
        {
            var reply = await term.Api.GetAsync(Paths.PodMetrics(ns), term.Ending);
            if (!reply.IsSuccess)
            {
                term.Log.RequestFailed(Paths.PodMetrics(ns), reply.Error);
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

        Usage = usage;
        await term.Delay(term.Options.PollInterval);
    }
}
