using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Operator.Configuration;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Extender;

public abstract class ExtenderScenario : OperatorScenario
{
    internal static JsonObject StockTemplate(double cpu) => Template(cpu).Set("spec.schedulerName", "default-scheduler");

    /// <summary>Returns once the operator has read the cluster.</summary>
    internal async Task<OperatorHost> StartExtender(ExtenderOptions? extender = null, OperatorMode mode = OperatorMode.Auto)
    {
        var host = await StartOperator(Options with { Extender = extender ?? new("http://127.0.0.1:0"), Mode = mode });
        await Eventually(() => Assert.NotNull(host.State.View));
        return host;
    }

    /// <summary>By pod name, from the latest plan that binds it.</summary>
    internal Dictionary<string, string> PlannedNodes() =>
        Plans
            .OrderByDescending(plan => plan.Text("metadata.creationTimestamp"))
            .SelectMany(plan => plan.Items("spec.actions"))
            .Where(action => action.Text("type") == "Bind" && action.Text("pod") is not null)
            .DistinctBy(action => action.Text("pod"))
            .ToDictionary(action => action.Text("pod")!, action => action.Text("node")!);
}
