using System.Globalization;

namespace Espp.Placement.Objects.Reading;

internal static class NodeReader
{
    private const string OpeningCostAnnotation = "espp.dev/opening-cost";
    private const string SizeFactorsAnnotation = "espp.dev/size-factors";
    private const double LargestCost = 1e9;
    private const double LargestFactor = 100;

    public static Node Read(Field json)
    {
        var status = json["status"];
        var room = status["allocatable"].Exists ? status["allocatable"] : status["capacity"];
        var cost = Number(json.Annotation(OpeningCostAnnotation).Text ?? "0", LargestCost);
        var factors = SizeFactors(json.Annotation(SizeFactorsAnnotation).Text ?? "");
        return new()
        {
            Key = json.ClusterKey(),
            Uid = json.Uid(),
            Labels = json["metadata"]["labels"].AsLabels(),
            Allocatable = Pool.Share(
                new Resources(room.Entries.Select(entry => KeyValuePair.Create(entry.Name, Allocatable(entry.Name, entry.Value))))
            ),
            Ready = json.Condition("Ready")["status"].Text is not ("False" or "Unknown" or "false"),
            Cordoned = json["spec"]["unschedulable"].IsTrue,
            Taints = json["spec"]["taints"].List(taint => new Taint(taint["key"].Word, taint["value"].Word, taint["effect"].Word)),
            DeclaredFeatures = status["declaredFeatures"].Words,
            OpeningCost = cost ?? 0,
            SizeFactors = factors ?? [],
            Fault =
                cost is null ? $"{OpeningCostAnnotation} must be an hourly cost from 0 to {LargestCost}, such as 0.35"
                : factors is null
                    ? $"{SizeFactorsAnnotation} must list factors above 0 and up to {LargestFactor}, such as cpu=1.5,memory=1.1"
                : null,
        };
    }

    private static long Allocatable(string resource, Field amount) => amount.Text is ['-', ..] ? 0 : amount.AsAmount(resource) ?? 0;

    /// <summary>Factors under 1 are dropped: the kubelet counts whole requests, so it would reject the pods that they let in.</summary>
    private static ValueList<KeyValuePair<string, double>>? SizeFactors(string text)
    {
        var factors = new Dictionary<string, double>();
        foreach (var entry in text.Split(',', StringSplitOptions.TrimEntries | StringSplitOptions.RemoveEmptyEntries))
        {
            if (
                entry.Split('=', StringSplitOptions.TrimEntries) is not [{ Length: > 0 } resource, var number]
                || Number(number, LargestFactor) is not (> 0 and var factor)
                || factors.ContainsKey(resource)
            )
            {
                return null;
            }

            factors[resource] = factor;
        }

        return [.. factors.Where(factor => factor.Value > 1)];
    }

    private static double? Number(string text, double largest) =>
        double.TryParse(text, NumberStyles.Float, CultureInfo.InvariantCulture, out var number) && number >= 0 && number <= largest
            ? number
            : null;
}
