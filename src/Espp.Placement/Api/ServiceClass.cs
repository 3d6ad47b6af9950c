using Espp.Placement.Objects;

namespace Espp.Placement.Api;

internal sealed record ServiceClass : ClusterObject
{
    /// <summary>For services that name no class, in a cluster that has no default.</summary>
    public static ServiceClass BuiltIn { get; } =
        new()
        {
            Key = ObjectKey.ClusterScoped("built-in"),
            Spec = new()
            {
                HourlyPrice = new Dictionary<string, double>
                {
                    [Resources.Cpu] = 0.032,
                    [Resources.Memory] = 0.004,
                    ["nvidia.com/gpu"] = 0.9,
                    ["gpu.nvidia.com"] = 0.9,
                },
            },
        };

    public ServiceClassSpec Spec { get; init; } = new();

    /// <summary>What is wrong with the spec, naming the field.</summary>
    public string? Fault { get; init; }
}

internal sealed record ServiceClassSpec
{
    public const string Monthly = "Monthly";

    /// <summary>Per core, GiB or unit. Each is a number or a string.</summary>
    public IReadOnlyDictionary<string, double> HourlyPrice { get; init; } = new Dictionary<string, double>();

    /// <summary>Percent; absent is no SLO.</summary>
    public double? Availability { get; init; }

    /// <summary>Monthly (the calendar month in UTC), or a duration of at least 1m, counted from the Unix epoch.</summary>
    public string BillingPeriod { get; init; } = Monthly;

    public IReadOnlyList<Credit> Credits { get; init; } = [];

    /// <summary>α, from 0 to 1.</summary>
    public double MigrationCost { get; init; } = 0.1;

    public bool Preemptible { get; init; } = true;

    /// <summary>Local data protects none of its pods.</summary>
    public bool EvictLocalStorage { get; init; }

    /// <summary>Serves sets that name no class. Of several defaults, the first by name does.</summary>
    public bool Default { get; init; }

    /// <summary>Serves the sets that name no class and have one of these PriorityClasses.</summary>
    public IReadOnlyList<string> PriorityClassNames { get; init; } = [];

    public LabelSelector? NamespaceSelector { get; init; }

    /// <summary>Quantities: the most that one namespace's sets of this class may request together.</summary>
    public Resources? NamespaceLimits { get; init; }
}

/// <summary>With availability under <paramref name="Below"/> percent, <paramref name="Percent"/> of the period's fees is owed back.</summary>
internal sealed record Credit(double Below, double Percent);
