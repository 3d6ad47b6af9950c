using System.CommandLine;
using Espp.Benchmarks.SteadyState;

var root = new RootCommand("Benchmarks of the solver and the operator.")
{
    SteadyStateCommand.Create(),
};

return await root.Parse(args).InvokeAsync();
