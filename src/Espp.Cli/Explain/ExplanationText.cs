using Espp.Cli.Common;
using Espp.Cli.Previews;
using Espp.Placement.Common;
using Espp.Placement.Objects;
using Espp.Placement.Previews;
using static Espp.Cli.Common.TextTable;

namespace Espp.Cli.Explain;

/// <summary>Tells an explanation while it is still being worked out.</summary>
internal sealed class ExplanationText
{
    private const int Shown = 6;
    private const int RowsShown = 20;
    private const string Indent = "  ";

    private int told;

    /// <summary>What is new since the last call. An explanation grows only at its end.</summary>
    public string News(Explanation explanation)
    {
        var news = Render(explanation)[told..];
        told += news.Length;
        return news;
    }

    private static string Render(Explanation explanation)
    {
        // The first column is as wide as its longest word from the start.
        static string[] Padded(string[] way) => [way[0].PadRight("Nodes".Length), way[1]];

        return Sections(
            explanation.Set is { } set ? TextTable.Render(Facts(set)) : "",
            explanation.Set?.ProtectedInTheWay is { Count: > 0 } inTheWay ? Protected(inTheWay) : "",
            explanation.Set?.Remedies is { } remedies && Ways(remedies).Select(Padded).ToList() is { Count: > 0 } ways
                ? $"Any one of these would get it in:\n{TextTable.Render(ways, Indent)}"
                : "",
            explanation.Pools.Count == 0 ? "" : Prices(explanation.Pools),
            Notes(explanation.Notes)
        );
    }

    private static IEnumerable<string[]> Facts(SetExplanation set)
    {
        yield return ["Set", set.Name.Label()];
        yield return ["Class", $"{set.Class}, {Money(set.HourlyPrice)} an hour"];
        if (set.Queue is { } queue)
        {
            var (used, guarantee, limit, _) = queue.Summary();
            yield return ["Queue", $"{queue.Name}: uses {used ?? "nothing"}; guarantee {guarantee ?? "none"}; limit {limit ?? "none"}"];
        }

        yield return ["Pods", $"{set.Bound} of {set.Demanded} bound{(set.Bound == 0 ? "" : $", on {Words.Some(set.Nodes, Shown)}")}"];
        foreach (var alike in set.NodeReasons.GroupBy(choice => choice.Reason, choice => choice.Node))
        {
            yield return ["Node", $"{Nodes(alike)}: {alike.Key}"];
        }

        if (set.Protection is { } protection)
        {
            yield return ["Protected", protection];
        }

        if (set.Slo is { } slo)
        {
            var budget = Durations.Format(TimeSpan.FromSeconds(Math.Round(Math.Abs(slo.ErrorBudgetLeftSeconds))));
            var standing =
                slo.ErrorBudgetLeftSeconds < 0
                    ? $"breached by {budget}, with {Money(slo.CreditOwed)} owed"
                    : $"{budget} of error budget left";
            yield return
            [
                "SLO",
                $"{slo.Availability}%: {standing}{(slo.Premium > 0 ? $"; this adds {Money(slo.Premium)} an hour to its bid" : "")}",
            ];
        }

        foreach (var past in set.Disruptions.Take(Shown))
        {
            yield return
            [
                "Earlier",
                $"{Words.Count(past.Pods, "pod")} {past.Reason} (plan {past.Plan}, {past.At.UtcDateTime:yyyy-MM-dd HH:mm:ss} UTC)",
            ];
        }

        foreach (var changes in set.Next.GroupBy(change => (change.Set, change.Reason)))
        {
            var pods = Words.Count(changes.Count(), "pod") + (changes.Key.Set == set.Name ? "" : $" of {changes.Key.Set.Label()}");
            var (reason, isBind) = (changes.Key.Reason, changes.First().Action == ChangeType.Bind);
            var what = isBind ? $"bound to {Nodes(changes.Select(change => change.To!))}{(reason is null ? "" : $": {reason}")}" : reason;
            yield return ["Next", $"{pods} would be {what}"];
        }

        if (set.Waits is { } waits)
        {
            yield return ["Waits", $"{waits.Reason}: {waits.Message}"];
        }
        else if (set.Next.Count == 0)
        {
            yield return ["Next", "nothing: it has all that it demands"];
        }
    }

    private static string Protected(IReadOnlyList<ProtectedSet> sets) =>
        "These sets hold room that it could use, and may not be evicted:\n"
        + TextTable.Render(sets.Take(RowsShown).Select(set => new[] { set.Set.Label(), set.Reason }), Indent)
        + Omitted(sets.Count);

    private static string Nodes(IEnumerable<string> names) => Words.Some([.. names.Distinct().Order(StringComparer.Ordinal)], Shown);

    private static string Omitted(int rows) => rows > RowsShown ? $"{Indent}and {rows - RowsShown} more: -o json shows all\n" : "";

    private static IEnumerable<string[]> Ways(Remedies remedies)
    {
        if (remedies.Wait is { } wait)
        {
            yield return
            [
                "Time",
                $"{Durations.Format(wait)} more, after which the next plans are through and recently bound pods may be moved or evicted",
            ];
        }

        if (remedies.MaxDisruptions is { } cap)
        {
            yield return ["Limit", $"--max-disruptions {cap}"];
        }

        if (remedies.Room.Count > 0)
        {
            var alike = remedies.Room.GroupBy(node => node.Lacks, node => node.Node).ToList();
            var told = alike
                .Take(Shown)
                .Select(nodes =>
                    $"another {nodes.Key.InWords()} free on {(nodes.Count() > 1 ? "each of " : "")}{Words.Some([.. nodes], Shown)}"
                );
            yield return
            [
                "Room",
                string.Join("; ", told)
                    + (alike.Count > Shown ? $"; and more on {alike.Skip(Shown).Sum(nodes => nodes.Count())} other nodes" : ""),
            ];
        }

        foreach (var nodes in remedies.Nodes)
        {
            yield return ["Nodes", $"{nodes.Count} more like {nodes.Like} ({nodes.Pool})"];
        }

        if (remedies.Price is { } price)
        {
            var displaced =
                price.Displaces.Count == 0 ? "" : $", in place of {Words.Some([.. price.Displaces.Select(set => set.Label())], Shown)}";
            yield return ["Price", $"{Money(price.Hourly)} an hour, {price.Factor:0.00} times its own{displaced}"];
        }

        if (remedies.Queues is { } raises)
        {
            yield return
            [
                "Queue",
                string.Join(", and ", raises.Select(raise => $"a {raise.Field} of {raise.To.InWords()} for {raise.Queue}")),
            ];
        }

        if (remedies.Class is { } name)
        {
            yield return ["Class", name];
        }
    }

    private static string Prices(IReadOnlyList<PoolPrices> pools)
    {
        static string Unit(string resource) =>
            resource == Resources.Cpu ? "CORE"
            : resource == Resources.Memory ? "GiB"
            : Resources.PricingUnit(resource) > 1000 ? $"GiB OF {resource}"
            : resource;

        var resources = pools.SelectMany(pool => pool.Prices.Keys).Distinct().ToList();
        var rows = pools
            .Take(RowsShown)
            .Select(
                string[] (pool) =>
                    [
                        pool.Pool,
                        $"{pool.Nodes}",
                        .. resources.Select(resource => pool.Prices.TryGetValue(resource, out var price) ? Money(price) : "-"),
                    ]
            );
        string[] header = ["POOL", "NODES", .. resources.Select(Unit)];
        var table = TextTable.Render([header, .. rows], Indent);
        return $"What one more unit is worth, an hour (dual prices):\n{table}" + Omitted(pools.Count);
    }
}
