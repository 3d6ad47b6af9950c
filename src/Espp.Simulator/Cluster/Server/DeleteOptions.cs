using System.Text.Json.Nodes;
using Espp.Manifests;

namespace Espp.Simulator.Cluster.Server;

internal sealed record DeleteOptions(long? GraceSeconds, JsonNode? Preconditions, bool Orphan, bool DryRun)
{
    public static DeleteOptions From(JsonNode? body, RequestPath requestPath) =>
        new(
            body.Number("gracePeriodSeconds") ?? requestPath.Number("gracePeriodSeconds"),
            body.At("preconditions"),
            (body.Text("propagationPolicy") ?? requestPath.Query["propagationPolicy"]) == "Orphan",
            requestPath.DryRun || body.Texts("dryRun").Any()
        );
}
