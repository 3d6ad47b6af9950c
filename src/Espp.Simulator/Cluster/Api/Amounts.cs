using System.Collections.Concurrent;
using System.Text.Json.Nodes;
using Espp.Manifests;
using k8s.Models;

namespace Espp.Simulator.Cluster.Api;

/// <summary>
/// Quantities by resource name. The simulated cluster judges the operator's placements, so it shares none of the operator's arithmetic.
/// </summary>
internal sealed class Amounts
{
    private static readonly ConcurrentDictionary<string, decimal> Parsed = new();

    private readonly Dictionary<string, decimal> amounts = [];

    public decimal this[string resource] => amounts.GetValueOrDefault(resource);

    public static Amounts Of(JsonNode? owner, string path)
    {
        var result = new Amounts();
        foreach (var (resource, text) in owner.Map(path))
        {
            result.amounts[resource] = Parsed.GetOrAdd(text, static quantity => new ResourceQuantity(quantity).ToDecimal());
        }

        return result;
    }

    /// <summary>What a pod takes from its node, its slot in <c>pods</c> included.</summary>
    public static Amounts RequestedBy(JsonObject pod)
    {
        var (running, starting) = (new Amounts(), new Amounts());
        foreach (var container in pod.Items("spec.initContainers"))
        {
            var request = Of(container, "resources.requests");
            if (container.Text("restartPolicy") == "Always")
            {
                running.Add(request);
            }
            else
            {
                starting.Combine(request.Add(running), Math.Max);
            }
        }

        foreach (var container in pod.Items("spec.containers"))
        {
            running.Add(Of(container, "resources.requests"));
        }

        running.amounts["pods"] = 1;
        return running
            .Combine(starting, Math.Max)
            .Combine(Of(pod, "spec.resources.requests"), (_, podLevel) => podLevel)
            .Add(Of(pod, "spec.overhead"));
    }

    public Amounts Without(IEnumerable<string> resources)
    {
        var left = Sum([this]);
        resources.ToList().ForEach(resource => left.amounts.Remove(resource));
        return left;
    }

    public static Amounts Sum(IEnumerable<Amounts> parts) => parts.Aggregate(new Amounts(), (sum, part) => sum.Add(part));

    /// <summary>The first resource of this request that does not fit beside what is used, or null.</summary>
    public string? Shortage(Amounts used, Amounts capacity) =>
        amounts.FirstOrDefault(amount => amount.Value > 0 && amount.Value + used[amount.Key] > capacity[amount.Key]).Key;

    private Amounts Add(Amounts other) => Combine(other, decimal.Add);

    private Amounts Combine(Amounts other, Func<decimal, decimal, decimal> combine)
    {
        foreach (var (resource, amount) in other.amounts)
        {
            amounts[resource] = combine(this[resource], amount);
        }

        return this;
    }
}
