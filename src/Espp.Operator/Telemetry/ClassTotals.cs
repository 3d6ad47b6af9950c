using System.Runtime.CompilerServices;
using Espp.Placement.Api;
using Espp.Placement.Cluster;
using Espp.Placement.Sets;
using Espp.Placement.Value;

namespace Espp.Operator.Telemetry;

/// <summary>The sums over one class's sets, for the metrics and the dashboard.</summary>
internal sealed class ClassTotals(ServiceClass serviceClass)
{
    private static readonly ConditionalWeakTable<ClusterSnapshot, List<ClassTotals>> BySnapshot = [];

    private readonly int[] sets = new int[Enum.GetValues<ServicePhase>().Length];

    public ServiceClass Class { get; } = serviceClass;

    public int BoundPods { get; private set; }

    public int PendingPods { get; private set; }

    public int AtRisk { get; private set; }

    public double HourlyRevenue { get; private set; }

    /// <summary>As of each ledger's last checkpoint.</summary>
    public double CreditOwed { get; private set; }

    /// <summary>Every class, the highest-priced first. It walks every pod, so it is worked out once for a snapshot.</summary>
    public static IReadOnlyList<ClassTotals> Of(ClusterSnapshot cluster) => BySnapshot.GetValue(cluster, _ =>
        {
            var byName = cluster
                .All<ServiceClass>()
                .ToDictionary(serviceClass => serviceClass.Name, serviceClass => new ClassTotals(serviceClass));
            foreach (var set in cluster.Sets.Values.Where(set => !set.IsForeign))
            {
                if (!byName.TryGetValue(set.Class.Name, out var totals))
                {
                    totals = byName[set.Class.Name] = new(set.Class);
                }

                totals.Add(set);
            }

            return
            [
                .. byName.Values.OrderByDescending(totals => totals.Class.Spec.HourlyPrice.Values.Sum()).ThenBy(totals => totals.Class.Key),
            ];
        });

    public int Sets(ServicePhase phase) => sets[(int)phase];

    private void Add(PodSet set)
    {
        sets[(int)set.Phase]++;
        BoundPods += set.BoundCount;
        PendingPods += set.Components.Sum(component => component.Pending.Length);
        AtRisk += set.IsSloAtRisk ? 1 : 0;
        HourlyRevenue += Valuation.Revenue(set);
        CreditOwed += set.Service?.Status?.Ledger?.CreditOwed ?? 0;
    }
}
