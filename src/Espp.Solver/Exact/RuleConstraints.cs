using Espp.Solver.Common;
using Espp.Solver.Compilation;

namespace Espp.Solver.Exact;

/// <summary>Each <see cref="Rule"/> as constraints that apply to a domain once it has an arrival.</summary>
internal static class RuleConstraints
{
    public static void Add(IntegerProgram program, List<Cell> cells, WorkBudget budget)
    {
        var byRule = cells
            .SelectMany(cell => cell.Item.Rules.Roles, (cell, role) => (Cell: cell, Role: role))
            .GroupBy(entry => entry.Role.Rule);
        foreach (var entries in byRule)
        {
            if (budget.IsSpent)
            {
                return;
            }

            var rule = entries.Key;
            var domains = entries
                .GroupBy(entry => rule.DomainOf[entry.Cell.Host])
                .ToDictionary(domain => domain.Key, domain => new Domain(domain));
            switch (rule.Source)
            {
                case ApartRule apart:
                    AddApart(program, rule, domains, apart.MaxOthers);
                    break;
                case SpreadRule spread:
                    AddSpread(program, rule, domains, spread.MaxSkew);
                    break;
                default:
                    AddNear(program, rule, domains);
                    break;
            }
        }
    }

    private static void AddApart(IntegerProgram program, CompiledRule rule, Dictionary<int, Domain> domains, int maxOthers)
    {
        foreach (var (index, domain) in domains.Where(domain => domain.Key != Topology.None))
        {
            var room = (long)maxOthers - rule.Existing.GetValueOrDefault(index);
            program.AtMost(domain.Counted, room + 1, program.FlagIfPositive(domain.JudgedAndCounted));
            program.AtMost(domain.Counted, room, program.FlagIfPositive(domain.JudgedOnly));
        }
    }

    private static void AddSpread(IntegerProgram program, CompiledRule rule, Dictionary<int, Domain> domains, int maxSkew)
    {
        var smallest = program.Variable(rule.SmallestElsewhere);
        foreach (var (index, existing) in rule.Existing)
        {
            program.AtLeast(new Sum().Add(domains.GetValueOrDefault(index)?.Counted ?? new()).Plus(existing).Add(smallest, -1), 0);
        }

        foreach (var (index, domain) in domains)
        {
            if (rule.Existing.TryGetValue(index, out var existing))
            {
                program.AtMost(
                    new Sum().Add(domain.Counted).Plus(existing).Add(smallest, -1),
                    maxSkew,
                    program.FlagIfPositive(domain.Judged)
                );
            }
            else
            {
                program.AtMost(domain.Judged, 0);
            }
        }
    }

    private static void AddNear(IntegerProgram program, CompiledRule rule, Dictionary<int, Domain> domains)
    {
        if (domains.Remove(Topology.None, out var unlabelled))
        {
            program.AtMost(unlabelled.Judged, 0);
        }

        var isFirst = program.Variable(rule.ExistingTotal == 0 ? 1 : 0);
        var used = new Sum();
        foreach (var (index, domain) in domains)
        {
            var isUsed = program.FlagIfPositive(domain.Judged);
            used.Add(isUsed);
            program.AtLeast(domain.Anchors, 1 - rule.Existing.GetValueOrDefault(index), isUsed, IntegerProgram.Not(isFirst));
            program.AtMost(new Sum().Add(domain.Anchors).Add(domain.JudgedOnly), 0, isFirst);
        }

        program.AtMost(used, 1, isFirst);
    }

    private sealed class Domain
    {
        public Domain(IEnumerable<(Cell Cell, RuleRole Role)> entries)
        {
            foreach (var (cell, role) in entries)
            {
                var arrivals =
                    !role.IsJudged ? Anchors
                    : role.IsCounted ? JudgedAndCounted
                    : JudgedOnly;
                arrivals.Add(cell.Arrivals);
                Anchors.Add(cell.Stays, role.IsCounted ? 1 : 0);
            }
        }

        /// <summary>Instances that are counted and not judged.</summary>
        public Sum Anchors { get; } = new();

        public Sum JudgedAndCounted { get; } = new();

        public Sum JudgedOnly { get; } = new();

        public Sum Counted => Sum.Of([Anchors, JudgedAndCounted]);

        public Sum Judged => Sum.Of([JudgedOnly, JudgedAndCounted]);
    }
}
