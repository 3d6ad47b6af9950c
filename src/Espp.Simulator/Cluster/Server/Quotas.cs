using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;
using k8s.Models;

namespace Espp.Simulator.Cluster.Server;

/// <summary>What ResourceQuotas count: the number of pods, and their requests. Scopes and limits are ignored.</summary>
internal static class Quotas
{
    /// <summary>What the pods of a namespace hold. A terminating pod counts until it has ended.</summary>
    public static Amounts UsedIn(string ns, ObjectStore store) =>
        Amounts.Sum(store.All(ResourceKind.Pod, ns).Where(pod => !pod.IsFinished).Select(pod => pod.Requests));

    /// <summary>The amount that a key of <c>spec.hard</c>, such as <c>requests.cpu</c>, refers to.</summary>
    public static decimal AmountOf(string key, Amounts amounts) => ResourceOf(key) is { } resource ? amounts[resource] : 0;

    public static string Format(string key, decimal amount)
    {
        var isBytes = ResourceOf(key) is "memory" or "ephemeral-storage";
        var suffixes = isBytes ? ResourceQuantity.SuffixFormat.BinarySI : ResourceQuantity.SuffixFormat.DecimalSI;
        return new ResourceQuantity(amount, 0, suffixes).ToString();
    }

    public static void Check(JsonObject pod, string ns, ObjectStore store)
    {
        foreach (var quota in store.All(ResourceKind.ResourceQuota, ns))
        {
            var json = quota.ToJson();
            var hard = Amounts.Of(json, "spec.hard");
            var requested = Amounts.RequestedBy(pod);
            var used = UsedIn(ns, store);
            var exceeded = json.Map("spec.hard")
                .Keys.Where(key => AmountOf(key, requested) > 0 && AmountOf(key, requested) + AmountOf(key, used) > hard[key])
                .Order(StringComparer.Ordinal)
                .ToList();
            string List(Func<string, decimal> amount) => string.Join(',', exceeded.Select(key => $"{key}={Format(key, amount(key))}"));

            if (exceeded.Count > 0)
            {
                throw ApiException.Forbidden(
                    $"pods \"{pod.Text("metadata.name")}\" is forbidden: exceeded quota: {quota.Name}, "
                        + $"requested: {List(key => AmountOf(key, requested))}, used: {List(key => AmountOf(key, used))}, "
                        + $"limited: {List(key => hard[key])}"
                );
            }
        }
    }

    private static string? ResourceOf(string key) =>
        key switch
        {
            "pods" or "count/pods" => "pods",
            "cpu" or "memory" or "ephemeral-storage" => key,
            _ when key.StartsWith("requests.", StringComparison.Ordinal) => key["requests.".Length..],
            _ => null,
        };
}
