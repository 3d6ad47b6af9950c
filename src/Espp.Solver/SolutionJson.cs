using Espp.Solver.Json;

namespace Espp.Solver;

/// <summary>Writes the solution file format.</summary>
public static class SolutionJson
{
    public static string Serialize(Solution solution) =>
        JsonOutput.Document(json =>
        {
            ArgumentNullException.ThrowIfNull(solution);
            json.WriteString("status", solution.Status.ToString().ToLowerInvariant());
            WriteFigure("value", solution.Value);
            WriteFigure("bound", solution.Bound);
            WriteFigure("gap", solution.Gap);
            json.WriteNumber("moves", solution.Moves);
            json.WriteNumber("seconds", Math.Round(solution.Elapsed.TotalSeconds, 4));
            json.Map("placements", solution.Placements, (service, items) => json.Map(service, items, json.Strings));
            json.Map("prices", solution.Prices, (host, prices) => json.Map(host, prices, json.WriteNumber));

            void WriteFigure(string name, double figure)
            {
                if (solution.Status == SolveStatus.Feasible && double.IsFinite(figure))
                {
                    json.WriteNumber(name, figure);
                }
                else
                {
                    json.WriteNull(name);
                }
            }
        });
}
