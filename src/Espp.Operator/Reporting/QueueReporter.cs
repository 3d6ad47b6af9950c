using Espp.Operator.Runtime;
using Espp.Placement.Reporting;

namespace Espp.Operator.Reporting;

/// <summary>Keeps the queues' statuses in line with the latest cycle. Their use changes with every bind, so it looks only now and then.</summary>
/// <param name="afterBinds">Completes when a write that can wait may go.</param>
internal sealed class QueueReporter(RoleContext role, OperatorState state, Func<Task> afterBinds)
{
    private const int TicksBetweenPasses = 2;

    private readonly StatusWriter writer = new(role);

    public async Task ReportAsync()
    {
        await afterBinds();
        var changes = state.View?.Context is { Cluster.Queues.HasQueues: true } context
            ? new QueueReport(context).Changes().ToList()
            : [];
        foreach (var (queue, status) in changes)
        {
            await writer.WriteStatusAsync(queue, status);
        }

        await role.Delay(role.Options.Tick * TicksBetweenPasses);
    }
}
