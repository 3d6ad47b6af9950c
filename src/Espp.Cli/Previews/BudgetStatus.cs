using Espp.Manifests;
using Espp.Placement.Objects;

namespace Espp.Cli.Previews;

/// <summary>The status that the disruption controller would give a PodDisruptionBudget.</summary>
internal static class BudgetStatus
{
    public static DisruptionBudget Of(DisruptionBudget budget, Manifest manifest, IEnumerable<Pod> neighbours)
    {
        var pods = neighbours.Where(pod => budget.Selector?.Matches(pod.Labels) == true).ToList();
        int? Amount(string field) =>
            manifest.Json.Text(field) switch
            {
                null => null,
                var text when int.TryParse(text, out var count) && count >= 0 => count,
                [.. var digits, '%'] when byte.TryParse(digits, out var percent) => ((pods.Count * percent) + 99) / 100,
                var text => throw manifest.Fault($"{field}: \"{text}\" is not a count or a percentage"),
            };

        var desired = Amount("spec.minAvailable") ?? pods.Count - Amount("spec.maxUnavailable") ?? 0;
        return budget with { DisruptionsAllowed = Math.Max(0, pods.Count(pod => pod.Ready && !pod.IsTerminating) - Math.Max(0, desired)) };
    }
}
