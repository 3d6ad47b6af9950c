using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak.Rules;

/// <summary>Judges a change to a service.</summary>
internal static class StatusRules
{
    public static IEnumerable<Violation> Judge(StoredObject before, StoredObject after)
    {
        foreach (var field in (string[])["status.ledger.fees", "status.ledger.downtimeSeconds"])
        {
            if (Figure(after, field) < Figure(before, field))
            {
                yield return new(Rule.LedgerNeverFalls, $"{field} of {after.Name} fell");
            }
        }
    }

    private static double Figure(StoredObject service, string field) => service.ToJson().At(field)?.GetValue<double>() ?? 0;
}
