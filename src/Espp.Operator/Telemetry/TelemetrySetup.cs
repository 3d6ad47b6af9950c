using System.Collections;
using Espp.Operator.Configuration;
using Microsoft.AspNetCore.Builder;
using Microsoft.Extensions.Configuration;
using Microsoft.Extensions.DependencyInjection;
using Microsoft.Extensions.Logging;
using OpenTelemetry.Metrics;
using OpenTelemetry.Resources;
using OpenTelemetry.Trace;

namespace Espp.Operator.Telemetry;

internal static class TelemetrySetup
{
    /// <summary>JSON logs and Prometheus metrics always; OTLP only where the standard OTEL_ variables name an endpoint.</summary>
    public static void AddTelemetry(this WebApplicationBuilder builder, OperatorOptions options)
    {
        AddLogs(builder.Logging, options);
        builder.Configuration.AddInMemoryCollection(
            Environment
                .GetEnvironmentVariables()
                .Cast<DictionaryEntry>()
                .Select(variable => KeyValuePair.Create((string)variable.Key, (string?)variable.Value))
                .Where(variable => variable.Key.StartsWith("OTEL_", StringComparison.Ordinal))
        );
        bool Exports(string signal) =>
            !string.IsNullOrEmpty(
                builder.Configuration[$"OTEL_EXPORTER_OTLP_{signal}_ENDPOINT"] + builder.Configuration["OTEL_EXPORTER_OTLP_ENDPOINT"]
            );

        builder.Services.AddSingleton<ClusterGauges>();
        var telemetry = builder
            .Services.AddOpenTelemetry()
            .ConfigureResource(resource =>
                resource
                    .AddService("espp", serviceVersion: typeof(Instruments).Assembly.GetName().Version?.ToString(3))
                    .AddEnvironmentVariableDetector()
            )
            .WithMetrics(metrics =>
                metrics.AddMeter(Instruments.Name, "System.Runtime").AddInstrumentation<ClusterGauges>().AddPrometheusExporter()
            );
        if (Exports("METRICS"))
        {
            telemetry.WithMetrics(metrics => metrics.AddOtlpExporter());
        }

        if (Exports("TRACES"))
        {
            telemetry.WithTracing(traces => traces.AddSource(Instruments.Name).AddOtlpExporter());
        }
    }

    private static void AddLogs(ILoggingBuilder logging, OperatorOptions options)
    {
        logging
            .AddFilter("Microsoft", LogLevel.Warning)
            .AddFilter("System", LogLevel.Warning)
            .AddFilter("Microsoft.Extensions.Hosting", LogLevel.Critical);
        logging.AddProvider(new LogCounter());
        if (options.Logs is { } logs)
        {
            logging.AddProvider(logs);
        }
        else
        {
            logging.AddJsonConsole(json => (json.TimestampFormat, json.UseUtcTimestamp) = ("yyyy-MM-dd'T'HH:mm:ss.fff'Z'", true));
        }
    }
}
