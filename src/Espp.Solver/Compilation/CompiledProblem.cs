namespace Espp.Solver.Compilation;

/// <summary>A valid problem with names turned into indices and maps into flat arrays.</summary>
internal sealed class CompiledProblem
{
    public CompiledProblem(Problem source)
    {
        ProblemValidator.Validate(source);
        Source = source;
        HostCount = source.Hosts.Count;
        var compiler = new ServiceCompiler(source);
        (Services, Bidders, Items) = ([.. compiler.Services], [.. compiler.Bidders], [.. compiler.Items]);
        (Rules, TallyCount) = (compiler.Rules.Rules, compiler.Rules.TallyCount);
        (QuotaLimits, Distances) = ([.. compiler.QuotaLimits], compiler.Distances);
        (Resources, HostTypes, Kinds) = (compiler.Catalog.Resources, compiler.Catalog.HostTypes, compiler.Catalog.Kinds);
        Units = compiler.Catalog.ReduceToUnits();

        Capacity = new long[Resources.Length][];
        ShareOfUnit = new double[Resources.Length];
        for (var resource = 0; resource < Resources.Length; resource++)
        {
            var capacity = new long[(HostCount + 63) / 64 * 64];
            var total = 0.0;
            for (var host = 0; host < HostCount; host++)
            {
                source.Hosts[host].Capacity.TryGetValue(Resources[resource], out var amount);
                capacity[host] = amount / Units[resource];
                total += capacity[host];
            }

            Capacity[resource] = capacity;
            ShareOfUnit[resource] = 1 / Math.Max(1, total);
        }

        OpeningCosts = [.. source.Hosts.Select(host => host.OpeningCost)];
        HasOpeningCosts = OpeningCosts.AsSpan().ContainsAnyExcept(0);
        ItemOf = new CompiledItem[Services.Sum(service => service.Count)];
        var valuedByHost = Items.Sum(item => item.ValueByHost is null ? 0 : item.Count);
        (HasValuesByHost, IsMostlyValuedByHost) = (valuedByHost > 0, 2 * valuedByHost > ItemOf.Length);
        Magnitude = OpeningCosts.Sum() + Bidders.Sum(bidder => Math.Abs(bidder.Penalty));
        foreach (var item in Items)
        {
            ItemOf.AsSpan(item.First, item.Count).Fill(item);
            Magnitude +=
                (item.Count * Math.Max(Math.Abs(item.Value), item.ValueByHost?.Values.Max(Math.Abs) ?? 0))
                + (item.Stayers * item.MoveCost * (Distances?.GreatestFactor ?? 1));
        }

        Array.ForEach(Services, Summarise);
        Stayers = Items.Sum(item => item.Stayers);
    }

    public Problem Source { get; }

    public int HostCount { get; }

    /// <summary>Those that some item takes.</summary>
    public string[] Resources { get; }

    /// <summary>By resource: the amount that one unit of a compiled size or capacity stands for.</summary>
    public long[] Units { get; }

    /// <summary>By resource, then host. Padded to whole words of a <see cref="HostSet"/>.</summary>
    public long[][] Capacity { get; }

    /// <summary>By resource: one unit's part of the whole cluster.</summary>
    public double[] ShareOfUnit { get; }

    /// <inheritdoc cref="KindCatalog.HostTypes"/>
    public int[] HostTypes { get; }

    public double[] OpeningCosts { get; }

    public bool HasOpeningCosts { get; }

    public bool HasValuesByHost { get; }

    /// <summary>Whether most instances have values by host, so that where they go matters as much as which are placed.</summary>
    public bool IsMostlyValuedByHost { get; }

    public Bidder[] Bidders { get; }

    public CompiledService[] Services { get; }

    public CompiledItem[] Items { get; }

    /// <summary>By instance.</summary>
    public CompiledItem[] ItemOf { get; }

    /// <summary>The most moves that a placement can make.</summary>
    public int Stayers { get; }

    public Kind[] Kinds { get; }

    public CompiledRule[] Rules { get; }

    public int TallyCount { get; }

    /// <summary>One row for each quota and resource.</summary>
    public long[] QuotaLimits { get; }

    public Distances? Distances { get; }

    /// <summary>No placement's value lies further from zero.</summary>
    public double Magnitude { get; }

    /// <summary>Values closer than this differ by rounding alone.</summary>
    public double Tolerance => 1e-12 * Magnitude;

    /// <summary>The least that a move of the item can cost.</summary>
    public double LeastMoveCost(CompiledItem item) => item.MoveCost * (Distances?.LeastFactor ?? 1);

    public double ShareOf(Shape shape)
    {
        var share = 0.0;
        foreach (var resource in shape.Resources)
        {
            share += shape.Least[resource] * ShareOfUnit[resource];
        }

        return share;
    }

    private void Summarise(CompiledService service)
    {
        service.Ceiling = service.Bidder.Penalty;
        foreach (var item in service.Items)
        {
            var keepable = Math.Min(item.Count, item.Homes?.Values.Sum() ?? 0);
            service.Keepable += keepable;
            service.Share += item.Count * ShareOf(item.Shape);
            service.HasRules |= item.Rules.Roles.Length > 0;
            service.Ceiling +=
                (item.Count * Math.Max(item.Value, item.ValueByHost?.Values.Max() ?? item.Value))
                - ((item.Stayers - keepable) * LeastMoveCost(item));
        }

        // An item that must be near others goes last, so that they are there. One that runs goes first, so that no other item
        // of the service takes its host. Among equals the largest goes first.
        if (service.Items.Length > 1)
        {
            service.Items =
            [
                .. service.Items.OrderBy(item =>
                    (Follows(item) ? 20 : 0) + (item.Homes is null ? 10 : 0) - Math.Min(9, ShareOf(item.Shape))
                ),
            ];
        }

        static bool Follows(CompiledItem item) =>
            Array.Exists(item.Rules.Roles, role => role is { IsJudged: true, IsCounted: false, Rule.Source: NearRule });
    }
}
