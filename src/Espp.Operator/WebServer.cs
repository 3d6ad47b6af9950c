using Espp.Operator.Cycles;
using Espp.Operator.Dashboard;
using Espp.Operator.Telemetry;
using Microsoft.AspNetCore.Builder;
using Microsoft.AspNetCore.Hosting;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Hosting;

namespace Espp.Operator;

/// <summary>Serves the probes, the metrics and the dashboard. All are read-only.</summary>
internal static class WebServer
{
    public static WebApplication Build(OperatorOptions options, OperatorState state)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls(options.Urls!);
        builder.Services.AddRoutingCore().AddSingleton(state).AddSingleton(options).AddSingleton<IHostLifetime, OwnedLifetime>();
        builder.Services.AddSingleton<ValueHistory>().AddHostedService(services => services.GetRequiredService<ValueHistory>());
        builder.AddTelemetry(options);

        var web = builder.Build();
        web.Lifetime.ApplicationStarted.Register(Instruments.StartCountersAtZero);
        web.MapProbes(options, state);
        web.MapPrometheusScrapingEndpoint();
        web.MapDashboard(options.Dashboard);
        return web;
    }

    /// <summary>Whoever started the operator handles signals, so that the lease is released before the process ends.</summary>
    internal sealed class OwnedLifetime : IHostLifetime
    {
        public Task WaitForStartAsync(CancellationToken cancellationToken) => Task.CompletedTask;

        public Task StopAsync(CancellationToken cancellationToken) => Task.CompletedTask;
    }
}
