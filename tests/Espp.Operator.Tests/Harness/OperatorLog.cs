using Microsoft.Extensions.Logging;

namespace Espp.Operator.Tests.Harness;

/// <summary>Hands each line that an in-process operator logs to the test.</summary>
internal sealed class OperatorLog(Action<LogLevel, string> write) : ILoggerProvider, ILogger
{
    public ILogger CreateLogger(string categoryName) => this;

    public IDisposable? BeginScope<TState>(TState state)
        where TState : notnull => null;

    public bool IsEnabled(LogLevel logLevel) => true;

    public void Log<TState>(
        LogLevel logLevel,
        EventId eventId,
        TState state,
        Exception? exception,
        Func<TState, Exception?, string> formatter
    ) => write(logLevel, $"{formatter(state, exception)} {exception}");

    public void Dispose() { }
}
