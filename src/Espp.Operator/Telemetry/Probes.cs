using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Http;

namespace Espp.Operator.Telemetry;

internal static class Probes
{
    private static readonly TimeSpan StallAfter = TimeSpan.FromMinutes(5);

    public static void MapProbes(this WebApplication web, OperatorOptions options, OperatorState state)
    {
        // A cycle ends on every tick, even with the API server down. A leader whose cycle hangs would keep its lease for ever.
        web.MapGet("/healthz", () =>
            Answer(
                options.Time.GetUtcNow() - state.View?.Context.Now > StallAfter + (2 * options.Policy.TimeLimit)
                    ? "the cycle has stalled"
                    : null
            )
        );
        web.MapGet("/readyz", () => Answer(state.View is null ? "the caches have not synced" : null));
    }

    private static IResult Answer(string? fault) =>
        Results.Text(fault ?? "ok", statusCode: fault is null ? StatusCodes.Status200OK : StatusCodes.Status503ServiceUnavailable);
}
