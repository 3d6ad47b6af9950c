using Espp.Solver.Common;
using Espp.Solver.Compilation;
using Espp.Solver.Matching;
using Espp.Solver.Tuning;
using Google.OrTools.LinearSolver;
using LinearSolver = Google.OrTools.LinearSolver.Solver;

namespace Espp.Solver.Exact;

/// <summary>The weight of each column, and the dual price of each row.</summary>
/// <param name="CapacityWorth">All capacity and quota at these prices.</param>
internal sealed record MasterSolution(
    double Value,
    double[] Weights,
    HostPrices Hosts,
    double[] Bidders,
    double[] Quotas,
    double CapacityWorth
)
{
    public double QuotaCost(CompiledService service) => service.QuotaUse.Sum(use => use.Amount * Quotas[use.Row]);
}

/// <summary>
/// The paper's master linear program over the columns found so far, solved by GLOP. Rows and values are scaled to about 1.
/// </summary>
internal sealed class RestrictedMaster : IDisposable
{
    private readonly CompiledProblem problem;
    private readonly LinearSolver solver = LinearSolver.CreateSolver("GLOP");
    private readonly Dictionary<(int Host, int Resource), Constraint> capacityRows = [];
    private readonly Constraint[] bidderRows;
    private readonly Constraint[] quotaRows;
    private readonly List<Variable> variables = [];
    private readonly double valueUnit;

    public RestrictedMaster(CompiledProblem problem)
    {
        this.problem = problem;
        valueUnit = Math.Max(1e-290, problem.Magnitude / Math.Max(1, problem.Services.Length));
        bidderRows = Array.ConvertAll(problem.Bidders, _ => NewRow());
        quotaRows = Array.ConvertAll(problem.QuotaLimits, _ => NewRow());
        solver.Objective().SetMaximization();
    }

    public void Add(ServiceColumn column)
    {
        var (variable, bidder) = (solver.MakeNumVar(0, double.PositiveInfinity, ""), column.Service.Bidder);
        variables.Add(variable);
        solver.Objective().SetCoefficient(variable, (column.Value + bidder.Penalty + Bonus(bidder)) / valueUnit);
        bidderRows[bidder.Index].SetCoefficient(variable, 1);
        foreach (var (row, amount) in column.Service.QuotaUse)
        {
            quotaRows[row].SetCoefficient(variable, amount / Math.Max(1.0, problem.QuotaLimits[row]));
        }

        foreach (var (item, host, count) in column.Cells)
        {
            foreach (var resource in item.Shape.Resources.Where(resource => item.Shape.On(host)[resource] > 0))
            {
                if (!capacityRows.TryGetValue((host, resource), out var row))
                {
                    row = NewRow();
                    capacityRows[(host, resource)] = row;
                }

                row.SetCoefficient(
                    variable,
                    row.GetCoefficient(variable) + ((double)count * item.Shape.On(host)[resource] / problem.Capacity[resource][host])
                );
            }
        }
    }

    /// <returns>Null if the budget ran out first.</returns>
    public MasterSolution? Solve(WorkBudget budget)
    {
        var iterationCost = WorkCosts.GlopIteration + (WorkCosts.GlopIterationPerRowOrColumn * (variables.Count + capacityRows.Count));
        var limit = budget.CountsWork
            ? $"max_number_of_iterations:{(long)Math.Min(1e15, budget.Left / iterationCost)}"
            : FormattableString.Invariant($"max_time_in_seconds:{budget.Left / 1e9:R}");

        // Without presolve, GLOP starts from the last basis.
        solver.SetSolverSpecificParametersAsString($"use_preprocessing:false {limit}");
        using var interruption = budget.Cancellation.Register(() => solver.InterruptSolve());
        var status = LinearSolver.ResultStatus.NOT_SOLVED;
        if (!budget.IsSpent)
        {
            status = solver.Solve();
        }

        if (status != LinearSolver.ResultStatus.OPTIMAL)
        {
            budget.Spend(budget.Left);
            return null;
        }

        budget.Spend((solver.Iterations() + WorkCosts.GlopStartInIterations) * iterationCost);
        return ReadSolution();
    }

    public void Dispose() => solver.Dispose();

    private MasterSolution ReadSolution()
    {
        var prices = new double[problem.HostCount][];
        for (var host = 0; host < prices.Length; host++)
        {
            prices[host] = new double[problem.Resources.Length];
        }

        foreach (var ((host, resource), row) in capacityRows)
        {
            prices[host][resource] = Dual(row) / problem.Capacity[resource][host];
        }

        return new(
            solver.Objective().Value() * valueUnit,
            [.. variables.Select(variable => variable.SolutionValue())],
            new([.. Enumerable.Range(0, prices.Length)], prices),
            Array.ConvertAll(problem.Bidders, bidder => Dual(bidderRows[bidder.Index]) - Bonus(bidder)),
            [.. quotaRows.Select((row, index) => Dual(row) / Math.Max(1.0, problem.QuotaLimits[index]))],
            capacityRows.Values.Concat(quotaRows).Sum(Dual)
        );
    }

    /// <summary>Stands in for "must be placed", which would make the first masters infeasible.</summary>
    private double Bonus(Bidder bidder) => bidder.Required ? (2 * problem.Magnitude) + valueUnit : 0;

    private double Dual(Constraint row) => Math.Max(0, row.DualValue()) * valueUnit;

    private Constraint NewRow() => solver.MakeConstraint(double.NegativeInfinity, 1);
}
