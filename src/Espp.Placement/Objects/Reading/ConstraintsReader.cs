namespace Espp.Placement.Objects.Reading;

internal static class ConstraintsReader
{
    private const string Required = "requiredDuringSchedulingIgnoredDuringExecution";
    private const string Preferred = "preferredDuringSchedulingIgnoredDuringExecution";

    public static PodConstraints Read(
        Field spec,
        ObjectKey key,
        Labels labels,
        string[] expendableVolumes,
        bool isDaemon,
        bool hasExtendedResources
    )
    {
        // For the pods that we bind, the set's present rules hold, and not the copy that autoscalers read.
        var isOurs = spec["schedulerName"].Text == Names.Scheduler;
        bool Applies(Field rule) =>
            !isOurs || rule["labelSelector"]["matchExpressions"].Items.All(test => test["key"].Text != Names.AntiCollocationMarker);

        var (affinity, antiAffinity) = (spec["affinity"]["podAffinity"], spec["affinity"]["podAntiAffinity"]);
        var volumes = spec["volumes"].Items;
        return Pool.Share(
            new PodConstraints
            {
                Nodes = NodeRules(spec, isDaemon),
                HostPorts = HostPorts(spec),
                Affinity = affinity[Required].List(Term),
                AntiAffinity = [.. antiAffinity[Required].Items.Where(Applies).Select(Term)],
                Preferred = [.. Preferences(affinity, 1), .. Preferences(antiAffinity, -1)],
                Spreads =
                [
                    .. spec["topologySpreadConstraints"].Items.Where(IsHard).Where(Applies).Select(spread => Spread(spread, labels)),
                ],
                PreferredSpreads =
                [
                    .. spec["topologySpreadConstraints"].Items.Where(spread => !IsHard(spread)).Select(spread => Spread(spread, labels)),
                ],
                Claims = [.. volumes.Select(volume => Claim(volume, key.Name)).OfType<ClaimUse>().Distinct()],
                Disks = [.. volumes.Select(StorageReader.Disk).OfType<InlineDisk>()],
                LocalVolume = volumes
                    .Where(volume => !expendableVolumes.Contains(volume["name"].Text))
                    .Select(LocalVolume)
                    .FirstOrDefault(words => words is not null),
                Gates = spec["schedulingGates"].List(gate => gate["name"].Word),
                ResourceClaims = DeviceReader.References(spec),
                ExtendedRequests = hasExtendedResources ? DeviceReader.ExtendedRequests(spec) : [],
            }
        );

        PodTerm Term(Field term) =>
            new(
                TopologyKey(term),
                Selector(term, labels),
                term["namespaces"].Items.Any() || term["namespaceSelector"].Exists ? term["namespaces"].Words : [key.Namespace],
                term["namespaceSelector"].AsSelector()
            );

        ValueList<Weighted<PodTerm>> Preferences(Field terms, int sign) =>
            terms[Preferred].List(term => new Weighted<PodTerm>(sign * Weight(term), Term(term["podAffinityTerm"])));
    }

    private static NodeRules NodeRules(Field spec, bool isDaemon)
    {
        var affinity = spec["affinity"]["nodeAffinity"];
        return Pool.Share(
            new NodeRules
            {
                Selector = spec["nodeSelector"].AsLabels(),
                Affinity = affinity[Required].AsNodeSelector(),
                Preferred = affinity[Preferred].List(term => new Weighted<NodeTerm>(Weight(term), term["preference"].AsNodeTerm())),
                Tolerations = spec["tolerations"].List(CommonFields.AsToleration),
                OperatingSystem = spec["os"]["name"].WordOrNull,
                Features = [.. Features(spec)],
                AcceptsUnreadyNode = isDaemon,
            }
        );
    }

    private static IEnumerable<string> Features(Field spec)
    {
        if (spec["hostNetwork"].IsTrue && spec["hostUsers"].Text == "false")
        {
            yield return "UserNamespacesHostNetworkSupport";
        }

        var containers = spec["containers"].Items.Concat(spec["initContainers"].Items);
        if (
            containers
                .SelectMany(container => container["restartPolicyRules"].Items)
                .Any(rule => rule["action"].Text == "RestartAllContainers")
        )
        {
            yield return "RestartAllContainersOnContainerExits";
        }
    }

    private static ValueList<HostPort> HostPorts(Field spec)
    {
        var onHostNetwork = spec["hostNetwork"].IsTrue;
        return
        [
            .. from container in spec["containers"].Items.Concat(spec["initContainers"].Items.Where(RequestsReader.IsSidecar))
            from port in container["ports"].Items
            let number = port["hostPort"].Count is > 0 and var given ? given
            : onHostNetwork ? port["containerPort"].Count ?? 0
            : 0
            where number > 0
            select new HostPort(number, port["protocol"].WordOrNull ?? "TCP", port["hostIP"].WordOrNull ?? HostPort.AnyAddress),
        ];
    }

    private static bool IsHard(Field spread) => spread["whenUnsatisfiable"].OneOf("DoNotSchedule", "ScheduleAnyway") != "ScheduleAnyway";

    private static TopologySpread Spread(Field spread, Labels labels) =>
        new(
            TopologyKey(spread),
            Math.Max(1, spread["maxSkew"].Count ?? 1),
            Selector(spread, labels),
            spread["minDomains"].Count ?? 1,
            HonorsAffinity: spread["nodeAffinityPolicy"].OneOf("Honor", "Ignore") != "Ignore",
            HonorsTaints: spread["nodeTaintsPolicy"].OneOf("Honor", "Ignore") == "Honor"
        );

    private static string TopologyKey(Field term) => term["topologyKey"].Word;

    private static int Weight(Field term) => Math.Min(100, term["weight"].Count ?? 1);

    /// <summary>Newer API servers merge the label keys into a pod's selector themselves; older ones, and templates, leave it to us.</summary>
    private static LabelSelector? Selector(Field term, Labels labels)
    {
        var selector = term["labelSelector"].AsSelector();
        return selector is null
            ? null
            : selector with
            {
                MatchExpressions =
                [
                    .. selector.MatchExpressions.Union(OwnValues("matchLabelKeys", "In")).Union(OwnValues("mismatchLabelKeys", "NotIn")),
                ],
            };

        IEnumerable<LabelRequirement> OwnValues(string keys, string comparison) =>
            term[keys]
                .Words.Where(labels.ContainsKey)
                .Select(key => new LabelRequirement
                {
                    Key = key,
                    Operator = comparison,
                    Values = [labels[key]!],
                });
    }

    private static ClaimUse? Claim(Field volume, string pod) =>
        volume["persistentVolumeClaim"]["claimName"].Text is { } name ? new(name, Ephemeral: false)
        : volume["ephemeral"].Exists ? new($"{pod}-{volume["name"].Text}", Ephemeral: true)
        : null;

    private static string? LocalVolume(Field volume) =>
        volume["hostPath"].Exists ? $"hostPath volume {volume["name"].Text}"
        : volume["emptyDir"].Exists && volume["emptyDir"]["medium"].Word.Length == 0 ? $"emptyDir volume {volume["name"].Text}"
        : null;
}
