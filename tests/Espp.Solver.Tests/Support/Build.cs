namespace Espp.Solver.Tests.Support;

/// <summary>Shorthands for small clusters with one resource.</summary>
internal static class Build
{
    public static Dictionary<string, long> Cpu(long amount) => new() { ["cpu"] = amount };

    public static Host Host(string name, long cpu, string? zone = null) =>
        new()
        {
            Name = name,
            Capacity = Cpu(cpu),
            Labels = zone is null ? [] : new Dictionary<string, string> { ["zone"] = zone },
        };

    public static Item Item(long cpu, double value, int count = 1) =>
        new()
        {
            Name = "pod",
            Size = Cpu(cpu),
            Value = value,
            Count = count,
        };

    public static Service Pending(string name, long cpu, double value, int count = 1) =>
        new() { Name = name, Items = [Item(cpu, value, count)] };

    public static Service Running(string name, long cpu, double value, params string[] hosts) =>
        new() { Name = name, Items = [Item(cpu, value, hosts.Length) with { RunningOn = hosts }] };

    public static Solution Solve(this Problem problem, SolveMethod method = SolveMethod.Auto, long work = 2000) =>
        EsppSolver.Solve(problem, new() { Method = method, WorkLimit = work }, TestContext.Current.CancellationToken);

    public static IReadOnlyList<string> HostsOf(this Solution solution, string service) => solution.Placements[service]["pod"];
}
