namespace Espp.Placement.Objects.Reading;

/// <summary>Readers of the built-in kinds that keep pods.</summary>
internal static class OwnerReader
{
    private const int MostIndexes = 100_000;

    private static readonly string[] KubeletConditions =
    [
        "PodScheduled",
        "PodReadyToStartContainers",
        "Initialized",
        "ContainersReady",
        "Ready",
    ];

    public static Deployment Deployment(Field json)
    {
        var deployment = Common(new Deployment { Key = json.NamespacedKey() }, json);
        return deployment with { MaxUnavailable = MaxUnavailable(json["spec"]["strategy"], deployment.Replicas) };
    }

    public static StatefulSet StatefulSet(Field json) =>
        Common(new StatefulSet { Key = json.NamespacedKey() }, json) with
        {
            IsOrdered = json["spec"]["podManagementPolicy"].OneOf("OrderedReady", "Parallel") != "Parallel",
        };

    public static ReplicaSet ReplicaSet(Field json) =>
        json.Controller() is { Kind: nameof(Objects.Deployment) } deployment
            ? new()
            {
                Key = json.NamespacedKey(),
                Deployment = deployment.Name,
                RevisionNumber = long.TryParse(json.Annotation("deployment.kubernetes.io/revision").Text, out var number) ? number : null,
            }
            : Common(new ReplicaSet { Key = json.NamespacedKey() }, json);

    public static Job Job(Field json)
    {
        var (spec, status) = (json["spec"], json["status"]);
        var perIndex = spec["backoffLimitPerIndex"].Count;
        var hasEnded =
            json.HasCondition("Complete")
            || json.HasCondition("Failed")
            || json.HasCondition("FailureTarget")
            || json.HasCondition("SuccessCriteriaMet");
        var suspendedBy = json.Annotation(Names.SuspendedByAnnotation).Text;
        var isSuspended = spec["suspend"].IsTrue;
        var active = status["active"].Count ?? 0;
        return Common(new Job { Key = json.NamespacedKey() }, json) with
        {
            Replicas =
                hasEnded || (isSuspended && suspendedBy is null)
                    ? 0
                    : WantedPods(spec, Ended(status, "succeeded") + FailedIndexes(status), active),
            BackoffLimit = spec["backoffLimit"].Count ?? (perIndex is null ? Objects.Job.DefaultBackoffLimit : int.MaxValue),
            BackoffLimitPerIndex = perIndex,
            EvictionEffect = EffectOfEviction(spec["podFailurePolicy"]["rules"].Items),
            Failures = Ended(status, "failed"),
            Active = active,
            HasDeadline = spec["activeDeadlineSeconds"].Exists,
            Manager = Manager(json),
            IsSuspended = isSuspended,
            HasStopped = hasEnded || (json.HasCondition("Suspended") && active == 0),
            SuspendedBy = suspendedBy,
        };
    }

    private static T Common<T>(T owner, Field json)
        where T : WorkloadOwner =>
        owner.WithMetadata(json) with
        {
            Replicas = json["spec"]["replicas"].Count ?? 1,
            TemplateLabels = json["spec"]["template"]["metadata"]["labels"].AsLabels(),
        };

    /// <summary>As the Deployment controller does, it rounds down, and allows one where the rollout could not surge either.</summary>
    private static int MaxUnavailable(Field strategy, int replicas)
    {
        if (strategy["type"].Text == "Recreate")
        {
            return replicas;
        }

        var portion = WorkloadReader.PortionOf(strategy["rollingUpdate"]["maxUnavailable"]) ?? new(25, IsPercent: true);
        var count = portion.IsPercent ? (long)replicas * portion.Amount / 100 : portion.Amount;
        var least = WorkloadReader.PortionOf(strategy["rollingUpdate"]["maxSurge"]) is { Amount: 0 } ? 1 : 0;
        return (int)Math.Min(replicas, Math.Max(count, least));
    }

    private static int Ended(Field status, string outcome) =>
        (status[outcome].Count ?? 0) + status["uncountedTerminatedPods"][outcome].Items.Count();

    /// <summary>Counts a list such as 1,3-5. Those indexes are out of retries, and get no more pods.</summary>
    private static int FailedIndexes(Field status) =>
        status["failedIndexes"]
            .Word.Split(',')
            .Select(range => range.Split('-'))
            .Sum(ends =>
                int.TryParse(ends[0], out var first) && int.TryParse(ends[^1], out var last)
                    ? Math.Clamp(last - first + 1, 0, MostIndexes)
                    : 0
            );

    /// <summary>Without completions, the first success ends the making of pods.</summary>
    private static int WantedPods(Field spec, int done, int active)
    {
        var parallelism = spec["parallelism"].Count ?? 1;
        return spec["completions"].Count is { } completions ? Math.Clamp(completions - done, 0, parallelism)
            : done > 0 ? active
            : parallelism;
    }

    /// <summary>The first rule that matches decides. One on exit codes, or on a condition that every pod has, may match.</summary>
    private static EvictionEffect EffectOfEviction(IEnumerable<Field> rules)
    {
        var mayCount = false;
        foreach (var rule in rules)
        {
            var action = rule["action"].OneOf("FailJob", "FailIndex", "Ignore", "Count");
            var patterns = rule["onPodConditions"].List(pattern => (Type: pattern["type"].Text, Status: pattern["status"].Text ?? "True"));
            var isCertain = patterns.Contains(("DisruptionTarget", "True"));
            var mayMatch = rule["onExitCodes"].Exists || patterns.Any(pattern => KubeletConditions.Contains(pattern.Type));
            if (!isCertain && !mayMatch)
            {
                continue;
            }

            if (action is "FailJob" or "FailIndex")
            {
                return EvictionEffect.Fatal;
            }

            mayCount |= action == "Count";
            if (isCertain)
            {
                return mayCount ? EvictionEffect.Counted : EvictionEffect.Ignored;
            }
        }

        return EvictionEffect.Counted;
    }

    private static string? Manager(Field json) =>
        json["metadata"]["labels"]["kueue.x-k8s.io/queue-name"].Exists ? "Kueue"
        : json["spec"]["managedBy"].WordOrNull is { } other and not "kubernetes.io/job-controller" ? other
        : json.Controller() is { Kind: not "CronJob" } owner ? $"{owner.Kind} {owner.Name}"
        : null;
}
