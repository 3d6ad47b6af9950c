using System.Globalization;
using Espp.Solver.Common;
using Espp.Solver.Tuning;
using Google.OrTools.Sat;

namespace Espp.Solver.Exact;

/// <summary>A maximisation over whole numbers, solved by CP-SAT. Only this class loads that native library.</summary>
internal sealed class IntegerProgram
{
    private readonly CpModelProto model = new() { SolutionHint = new() };
    private readonly List<long> upperBounds = [];

    public int Size => upperBounds.Count;

    public static int Not(int flag) => -flag - 1;

    public int Variable(long most, long? hint = null)
    {
        model.Variables.Add(new IntegerVariableProto { Domain = { 0, most } });
        upperBounds.Add(most);
        if (hint is { } value)
        {
            model.SolutionHint.Vars.Add(Size - 1);
            model.SolutionHint.Values.Add(Math.Min(value, most));
        }

        return Size - 1;
    }

    public double Most(Sum sum) => sum.Constant + sum.Terms.Sum(term => Math.Max(0, (double)term.Factor * upperBounds[term.Variable]));

    /// <param name="when">Flags, or their <see cref="Not"/>, that must all be set for the constraint to apply.</param>
    public void AtMost(Sum sum, long most, params ReadOnlySpan<int> when)
    {
        if (Most(sum) >= most)
        {
            Constrain(sum, long.MinValue, most - sum.Constant, when);
        }
    }

    public void AtLeast(Sum sum, long least, params ReadOnlySpan<int> when) => Constrain(sum, least - sum.Constant, long.MaxValue, when);

    public void Equal(Sum sum, long value, params ReadOnlySpan<int> when) =>
        Constrain(sum, value - sum.Constant, value - sum.Constant, when);

    /// <summary>A flag that must be set if the sum is positive.</summary>
    public int FlagIfPositive(Sum sum)
    {
        var flag = Variable(1);
        AtMost(sum, 0, Not(flag));
        return flag;
    }

    public Result Maximise(Sum objective, SolveOptions options, WorkBudget budget)
    {
        model.Objective = new() { ScalingFactor = -1, Offset = -objective.Constant };
        foreach (var (variable, factor) in Merged(objective))
        {
            model.Objective.Vars.Add(variable);
            model.Objective.Coeffs.Add(-factor);
        }

        var limit = budget.CountsWork
            ? $"max_deterministic_time:{Text(budget.Left / WorkCosts.CpSatDeterministicSecond)}"
            : $"max_time_in_seconds:{Text(budget.Left * BudgetShares.CpSatSecondsPerNanosecond)}";
        var workers = budget.CountsWork ? 1 : options.Threads;

        // On a large model, presolve and probing would take the whole limit before the first solution.
        var tuning =
            Size >= SizeLimits.NoPresolveVariables ? "cp_model_presolve:false cp_model_probing_level:0 symmetry_level:0"
            : workers == 1 ? "search_branching:PSEUDO_COST_SEARCH cut_level:0"
            : "";
        var parameters =
            $"{limit} {tuning} num_workers:{workers} random_seed:{options.Seed & int.MaxValue} "
            + $"relative_gap_limit:{Text(options.TargetGap / 100)} catch_sigint_signal:false";
        var sat = new SatRun(model, parameters);
        var mayOverrun = !budget.CountsWork && Size >= SizeLimits.SlowToStopVariables;
        var result = mayOverrun ? sat.RunOrAbandon(budget) : sat.Run(budget.Cancellation);
        budget.Spend(result.DeterministicTime * WorkCosts.CpSatDeterministicSecond);
        return result;
    }

    private static string Text(double number) => number.ToString("R", CultureInfo.InvariantCulture);

    private static IEnumerable<(int Variable, long Factor)> Merged(Sum sum) =>
        sum.Terms.AggregateBy(term => term.Variable, 0L, (factor, term) => factor + term.Factor).Select(entry => (entry.Key, entry.Value));

    private void Constrain(Sum sum, long least, long most, ReadOnlySpan<int> when)
    {
        var constraint = new ConstraintProto { Linear = new() { Domain = { least, most } } };
        foreach (var (variable, factor) in sum.Terms)
        {
            constraint.Linear.Vars.Add(variable);
            constraint.Linear.Coeffs.Add(factor);
        }

        foreach (var flag in when)
        {
            constraint.EnforcementLiteral.Add(flag);
        }

        model.Constraints.Add(constraint);
    }

    /// <param name="Values">By variable; null if no solution was found.</param>
    /// <param name="Bound">Negative infinity if the program is infeasible.</param>
    public sealed record Result(long[]? Values, double Bound, bool IsProven, double DeterministicTime = 0);

    private sealed class SatRun(CpModelProto model, string parameters)
    {
        private volatile Result latest = new(null, double.PositiveInfinity, IsProven: false);

        public Result Run(CancellationToken cancellation, bool records = false)
        {
            using var solver = new SolveWrapper();
            using var recorder = records ? new Recorder(this) : null;
            solver.SetStringParameters(parameters);
            if (recorder is not null)
            {
                solver.AddSolutionCallback(recorder);
            }

            using var stop = cancellation.Register(solver.StopSearch);
            var response = solver.Solve(model);
            return response.Status switch
            {
                CpSolverStatus.Optimal or CpSolverStatus.Feasible => new(
                    [.. response.Solution],
                    response.BestObjectiveBound,
                    response.Status == CpSolverStatus.Optimal,
                    response.DeterministicTime
                ),
                CpSolverStatus.Infeasible => new(null, double.NegativeInfinity, IsProven: true, response.DeterministicTime),
                _ => latest with { DeterministicTime = response.DeterministicTime },
            };
        }

        /// <summary>Returns on time with the last solution reported, leaving a late search to wind down on its own thread.</summary>
        public Result RunOrAbandon(WorkBudget budget)
        {
            var cancellation = budget.Cancellation;
            var run = Task.Factory.StartNew(
                () => Run(cancellation, records: true),
                CancellationToken.None,
                TaskCreationOptions.LongRunning,
                TaskScheduler.Default
            );
            var left = (int)Math.Min(int.MaxValue, budget.Left / 1e6);
            var signalled = WaitHandle.WaitAny([((IAsyncResult)run).AsyncWaitHandle, cancellation.WaitHandle], left);
            var hasFinished = signalled == 0;
            return hasFinished ? run.GetAwaiter().GetResult() : latest;
        }

        private sealed class Recorder(SatRun sat) : SolutionCallback
        {
            public override void OnSolutionCallback()
            {
                var response = Response();
                sat.latest = new([.. response.Solution], response.BestObjectiveBound, IsProven: false);
            }
        }
    }
}
