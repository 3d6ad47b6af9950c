namespace Espp.Placement.Objects;

/// <summary>Names that users see on objects.</summary>
internal static class Names
{
    public const string Group = "scheduling.espp.dev";
    public const string Version = "v1alpha1";
    public const string ApiVersion = $"{Group}/{Version}";
    public const string Scheduler = "espp";
    public const string ServiceKind = "ElasticService";

    public const string ServiceLabel = "espp.dev/service";
    public const string QueueLabel = "espp.dev/queue";
    public const string ComponentLabel = "espp.dev/component";
    public const string TemplateHashLabel = "espp.dev/template-hash";

    /// <summary>No pod has this label. A selector that requires its absence marks a rule that we wrote for autoscalers.</summary>
    public const string AntiCollocationMarker = "espp.dev/anti-collocation";

    /// <summary>On a Job that we have suspended and will resume: the plan and action.</summary>
    public const string SuspendedByAnnotation = "espp.dev/suspended-by";

    /// <summary>What all our labels and annotations start with.</summary>
    public const string Prefix = "espp.dev/";

    /// <summary>On a workload or its pods: whether they are a gang.</summary>
    public const string GangAnnotation = "espp.dev/gang";

    /// <summary>On a pod, a workload or a PodGroup.</summary>
    public const string ClassAnnotation = "espp.dev/service-class";

    /// <summary>On a workload or a PodGroup for the whole set, or on pods for their component: a node label.</summary>
    public const string RequiredTopologyAnnotation = "espp.dev/required-topology";

    /// <summary>As <see cref="RequiredTopologyAnnotation"/>, with node labels separated by commas, narrowest first.</summary>
    public const string PreferredTopologyAnnotation = "espp.dev/preferred-topology";

    /// <summary>On a pod that we create: the generation of the spec that asked for it.</summary>
    public const string GenerationAnnotation = "espp.dev/generation";

    /// <summary>Set with the bind: the size of the whole set that the pod was bound as part of.</summary>
    public const string LevelAnnotation = "espp.dev/level";

    /// <summary>On a pod that kube-scheduler binds through the extender. The edit makes kube-scheduler try the pod again.</summary>
    public const string GrantAnnotation = "espp.dev/granted";

    /// <summary>Set with the bind: why the pod got its node.</summary>
    public const string NodeChoiceAnnotation = "espp.dev/node-choice";

    /// <summary>Set with the bind: the plan and action that bound the pod.</summary>
    public const string ActionAnnotation = "espp.dev/action";
}
