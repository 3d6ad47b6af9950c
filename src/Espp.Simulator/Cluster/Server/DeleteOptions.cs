using System.Text.Json.Nodes;

namespace Espp.Simulator.Cluster.Server;

internal sealed record DeleteOptions(long? GraceSeconds, JsonNode? Preconditions, bool Orphan, bool DryRun)
{
    public static DeleteOptions From(JsonNode? body, Target target) =>
        new(
            body.Number("gracePeriodSeconds") ?? target.Number("gracePeriodSeconds"),
            body.At("preconditions"),
            (body.Text("propagationPolicy") ?? target.Query["propagationPolicy"]) == "Orphan",
            target.DryRun || body.Texts("dryRun").Any()
        );
}
