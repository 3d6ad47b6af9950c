namespace Espp.Solver;

internal static class Tune
{
    public static readonly bool Trace = Environment.GetEnvironmentVariable("TR") is not null;
    private static readonly System.Diagnostics.Stopwatch Clock = System.Diagnostics.Stopwatch.StartNew();

    public static double D(string name, double fallback) => double.TryParse(Environment.GetEnvironmentVariable("T_" + name), out var v) ? v : fallback;

    public static void Log(string text)
    {
        if (Trace)
        {
            Console.Error.WriteLine($"{Clock.ElapsedMilliseconds,5} {text}");
        }
    }
}
