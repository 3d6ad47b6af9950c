using System.Text.Json.Serialization;

namespace Espp.Simulator.Replay;

/// <param name="Revenue">Since the period began, as <paramref name="Credits"/> are.</param>
/// <param name="Waiting">Services that have less than they demand.</param>
internal sealed record Sample(double Hour, double Revenue, double Credits, int Waiting);

/// <param name="Breaches">Services whose availability ended under their SLO.</param>
internal sealed record ClassResult(string Class, int Services, double Revenue, double Credits, int Breaches);

/// <summary>How one scheduler did over the period. Evictions and moves count pods.</summary>
internal sealed record ReplayResult(
    string Scheduler,
    int Evictions,
    int Moves,
    IReadOnlyList<ClassResult> Classes,
    [property: JsonIgnore] IReadOnlyList<Sample> Samples
)
{
    public double Revenue => Classes.Sum(outcome => outcome.Revenue);

    public double Credits => Classes.Sum(outcome => outcome.Credits);

    public double Net => Revenue - Credits;

    public int Breaches => Classes.Sum(outcome => outcome.Breaches);
}
