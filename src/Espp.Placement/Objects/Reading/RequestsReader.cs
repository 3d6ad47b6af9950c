using Amounts = System.Collections.Generic.Dictionary<string, decimal>;

namespace Espp.Placement.Objects.Reading;

/// <summary>Counts a pod's requests as kube-scheduler does: summed exactly, and rounded up once.</summary>
internal static class RequestsReader
{
    public static Resources Read(Field pod)
    {
        var spec = pod["spec"];
        var total = OfContainers(pod);
        foreach (var (name, amount) in OfWholePod(pod, total))
        {
            total[name] = amount;
        }

        Add(total, Parse(spec["overhead"]));
        total[Resources.Pods] = 1;
        return Pool.Share(new Resources(total.Select(entry => KeyValuePair.Create(entry.Key, Quantity.RoundUp(entry.Key, entry.Value)))));
    }

    public static bool IsSidecar(Field initContainer) => initContainer["restartPolicy"].Text == "Always";

    private static Amounts OfContainers(Field pod)
    {
        Amounts running = [],
            starting = [];
        foreach (var container in pod["spec"]["initContainers"].Items)
        {
            if (IsSidecar(container))
            {
                Add(running, OfContainer(pod, container, "initContainerStatuses"));
            }
            else
            {
                // Only the sidecars declared before it run beside an init container.
                Raise(starting, Add(Declared(container["resources"]), running));
            }
        }

        foreach (var container in pod["spec"]["containers"].Items)
        {
            Add(running, OfContainer(pod, container, "containerStatuses"));
        }

        return Raise(running, starting);
    }

    private static Amounts OfContainer(Field pod, Field container, string statuses) =>
        Resized(
            pod,
            Declared(container["resources"]),
            pod["status"][statuses].Items.FirstOrDefault(status => status["name"].Text == container["name"].Text)
        );

    private static IEnumerable<KeyValuePair<string, decimal>> OfWholePod(Field pod, Amounts containers)
    {
        var resources = pod["spec"]["resources"];
        if (!resources.Exists)
        {
            return [];
        }

        // A missing request defaults to the containers' sum, else to the limit. Huge pages cannot be overcommitted, so they take the limit.
        var declared = Parse(resources["requests"]);
        foreach (var (name, limit) in Parse(resources["limits"]))
        {
            declared.TryAdd(name, Resources.IsHugePages(name) ? limit : containers.GetValueOrDefault(name, limit));
        }

        return Resized(pod, new(declared), pod["status"])
            .Where(entry =>
                declared.ContainsKey(entry.Key) && (entry.Key is Resources.Cpu or Resources.Memory || Resources.IsHugePages(entry.Key))
            );
    }

    /// <summary>While a resize is under way, the larger of the old and the new size is held.</summary>
    private static Amounts Resized(Field pod, Amounts declared, Field status)
    {
        if (!status["resources"].Exists)
        {
            return declared;
        }

        var held = Raise(Parse(status["resources"]["requests"]), Parse(status["allocatedResources"]));
        return pod.Condition("PodResizePending")["reason"].Text == "Infeasible" ? held : Raise(held, declared);
    }

    /// <summary>The API server fills missing requests from limits on a pod, but not on a template.</summary>
    private static Amounts Declared(Field resources)
    {
        var requests = Parse(resources["requests"]);
        foreach (var (name, limit) in resources["limits"].Entries)
        {
            requests.TryAdd(name, limit.Quantity ?? 0);
        }

        return requests;
    }

    private static Amounts Parse(Field map)
    {
        Amounts amounts = [];
        foreach (var (name, amount) in map.Entries)
        {
            amounts[name] = amount.Quantity ?? 0;
        }

        return amounts;
    }

    private static Amounts Add(Amounts total, Amounts part) => Merge(total, part, decimal.Add);

    private static Amounts Raise(Amounts total, Amounts floor) => Merge(total, floor, Math.Max);

    private static Amounts Merge(Amounts total, Amounts other, Func<decimal, decimal, decimal> combine)
    {
        foreach (var (name, amount) in other)
        {
            total[name] = combine(total.GetValueOrDefault(name), amount);
        }

        return total;
    }
}
