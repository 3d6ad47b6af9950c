using Espp.Placement.Api;
using Espp.Simulator.Replay.Schedulers;
using Espp.Simulator.Replay.State;
using Espp.Simulator.Replay.Workloads;

namespace Espp.Simulator.Replay;

/// <summary>Runs one scheduler through a billing period, from event to event.</summary>
internal static class Replayer
{
    private const int Samples = 120;

    /// <param name="progress">Told the share of the period that has passed.</param>
    public static ReplayResult Run(
        Workload workload,
        IReplayScheduler scheduler,
        TimeSpan restart,
        Action<double> progress,
        CancellationToken cancellation
    )
    {
        var cluster = new SimulatedCluster(workload, restart);
        var (start, period) = (SimulatedCluster.Start, workload.Options.Period);
        var changes = workload
            .Tenants.SelectMany(tenant => tenant.Demands.Select(demand => (tenant.Name, Demand: demand)))
            .ToLookup(change => start + change.Demand.At);

        // The ledgers would roll over at the very end.
        var sampleTimes = Enumerable
            .Range(1, Samples)
            .Select(sample => start + (period * sample / Samples) - TimeSpan.FromTicks(1))
            .ToHashSet();
        var samples = new List<Sample>();
        DateTimeOffset? recall = null;
        foreach (var time in changes.Select(change => change.Key).Union(sampleTimes).Order())
        {
            while (recall < time)
            {
                cluster.AdvanceTo(recall.Value);
                recall = scheduler.Decide(cluster, cancellation);
                cancellation.ThrowIfCancellationRequested();
            }

            cluster.AdvanceTo(time);
            foreach (var (name, demand) in changes[time])
            {
                cluster.Services[name].Demand(demand.Counts, time);
                recall = time;
            }

            if (sampleTimes.Contains(time))
            {
                samples.Add(Measure(cluster));
            }

            progress((time - start) / period);
        }

        var classes = cluster
            .Services.Values.GroupBy(service => service.Tenant.Class.Name)
            .OrderBy(services => WorkloadOptions.PriceOf(services.First().Tenant.Class));
        return new(
            scheduler.Name,
            cluster.EvictedPods,
            cluster.MovedPods,
            [.. classes.Select(services => Close(services.Key, [.. services.Select(service => service.LedgerAt(cluster.Now))]))],
            samples
        );
    }

    private static Sample Measure(SimulatedCluster cluster)
    {
        var ledgers = cluster.Services.Values.Select(service => service.LedgerAt(cluster.Now)).ToList();
        return new(
            Math.Round((cluster.Now - SimulatedCluster.Start).TotalHours, 3),
            ledgers.Sum(ledger => ledger.Fees),
            ledgers.Sum(ledger => ledger.CreditOwed),
            cluster.Snapshot.Unsettled.Count
        );
    }

    private static ClassResult Close(string name, List<Ledger> ledgers) =>
        new(
            name,
            ledgers.Count,
            ledgers.Sum(ledger => ledger.Fees),
            ledgers.Sum(ledger => ledger.CreditOwed),
            ledgers.Count(ledger => ledger.ErrorBudgetLeftSeconds < 0)
        );
}
