using Espp.Operator.Configuration;
using Espp.Operator.Dashboard;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;

namespace Espp.Operator;

/// <summary>Serves the probes, the metrics and the dashboard. All are read-only.</summary>
internal static class WebServer
{
    public static WebApplication Build(OperatorOptions options, OperatorState state)
    {
        var builder = Listener.CreateBuilder();
        builder.WebHost.UseUrls(options.Urls!);
        builder.Services.AddSingleton(state).AddSingleton(options);
        builder.Services.AddSingleton<ValueHistory>().AddHostedService(services => services.GetRequiredService<ValueHistory>());
        builder.AddTelemetry(options);

        var web = builder.Build();
        web.Lifetime.ApplicationStarted.Register(Instruments.StartCountersAtZero);
        web.MapProbes(options, state);
        web.MapPrometheusScrapingEndpoint();
        web.MapDashboard(options.Dashboard);
        return web;
    }
}
