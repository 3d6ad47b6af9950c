using System.Diagnostics.Metrics;
using Espp.Operator.Configuration;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Reporting;

namespace Espp.Operator.Telemetry;

/// <summary>
/// The cluster's state as metrics, worked out when they are read. A standby reports none, so that a sum over replicas is right.
/// No label names a tenant's object: only the provider can add a class or a queue.
/// </summary>
internal sealed class ClusterGauges : IDisposable
{
    private readonly Meter meter = new(Instruments.Name);
    private readonly OperatorState state;

    public ClusterGauges(OperatorState state, ValueHistory history)
    {
        this.state = state;
        meter.CreateObservableGauge(
            "espp.leader",
            () => Leading is null ? 0 : 1,
            description: "1 on the replica that decides, once its caches have synced."
        );
        Gauge("espp.nodes", "Nodes in the cluster.", view => [new(view.Context.Cluster.Nodes.Count)]);
        Gauge("espp.sets", "Sets by class and phase.", view =>
            from totals in ClassTotals.Of(view.Context.Cluster)
            from phase in Enum.GetValues<ServicePhase>()
            select new Measurement<double>(totals.Sets(phase), new("class", totals.Class.Name), new("phase", phase.ToString()))
        );
        ByClass("espp.pods.bound", "Pods of sets that have a node.", totals => totals.BoundPods);
        ByClass("espp.pods.pending", "Pods of sets that have none.", totals => totals.PendingPods);
        ByClass("espp.services.at_risk", "Services whose SLO is at risk or breached.", totals => totals.AtRisk);
        ByClass("espp.revenue.hourly", "What the placed sets pay an hour.", totals => totals.HourlyRevenue);
        ByClass("espp.credit.owed", "SLA credits owed for the current billing periods.", totals => totals.CreditOwed);
        ByQueue("espp.queue.used", "What a queue's pods request, in cores, GiB or devices.", queue => queue.Used);
        ByQueue("espp.queue.guarantee", "Its guarantee in force.", queue => queue.Guarantee);
        ByQueue("espp.queue.limit", "Its limit.", queue => queue.Limit);
        ByQueue("espp.queue.borrowed", "What it uses beyond its guarantee.", queue => queue.Borrowed);
        Gauge(
            "espp.queue.waiting_sets",
            "Its sets that wait.",
            view =>
                QueueRow
                    .AllIn(view.Context.Cluster)
                    .Select(queue => new Measurement<double>(queue.WaitingSets, KeyValuePair.Create<string, object?>("queue", queue.Name)))
        );
        Gauge("espp.revenue.bound", "The hourly revenue plus the most that a plan could add.", _ =>
            history.Points is [.., { Bound: { } bound }] ? [new(bound)] : []
        );
        Gauge("espp.plans.open", "Plans that are executing or await approval.", view =>
            from phase in new[] { PlanPhase.Executing, PlanPhase.AwaitingApproval }
            select new Measurement<double>(
                view.Context.Plans.Count(plan => plan.Phase == phase),
                KeyValuePair.Create<string, object?>("phase", phase.ToString())
            )
        );
    }

    private CycleView? Leading => state.View is { Role.Kind: not OperatorRole.Standby } view ? view : null;

    public void Dispose() => meter.Dispose();

    private void ByClass(string name, string description, Func<ClassTotals, double> read) =>
        Gauge(name, description, view =>
            ClassTotals
                .Of(view.Context.Cluster)
                .Select(totals => new Measurement<double>(read(totals), KeyValuePair.Create<string, object?>("class", totals.Class.Name)))
        );

    private void ByQueue(string name, string description, Func<QueueRow, Resources> read) =>
        Gauge(
            name,
            description,
            view =>
                from queue in QueueRow.AllIn(view.Context.Cluster)
                from amount in read(queue)
                select new Measurement<double>(
                    amount.Value / Resources.PricingUnit(amount.Key),
                    new("queue", queue.Name),
                    new("resource", amount.Key)
                )
        );

    private void Gauge(string name, string description, Func<CycleView, IEnumerable<Measurement<double>>> read) =>
        meter.CreateObservableGauge(name, () => Leading is { } view ? read(view) : [], description: description);
}
