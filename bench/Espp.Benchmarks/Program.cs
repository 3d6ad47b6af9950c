using System.CommandLine;
using Espp.Benchmarks.Gaps;
using Espp.Benchmarks.Latency;
using Espp.Benchmarks.Paper;
using Espp.Benchmarks.Races;
using Espp.Benchmarks.SteadyState;

var root = new RootCommand("Benchmarks of the solver and the operator.")
{
    GapsCommand.Create(),
    LatencyCommand.Create(),
    PaperCommand.Create(),
    RaceCommand.Create(),
    SteadyStateCommand.Create(),
};

return await root.Parse(args).InvokeAsync();
