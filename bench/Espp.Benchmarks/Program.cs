using System.CommandLine;

var root = new RootCommand("Benchmarks of the solver and the operator.")
{
};

return await root.Parse(args).InvokeAsync();
