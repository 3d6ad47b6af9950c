namespace Espp.Solver;

/// <summary>A problem, or its JSON, breaks the format. The message starts with the field at fault.</summary>
public sealed class InvalidProblemException : Exception
{
    internal InvalidProblemException(string field, string fault)
        : base($"{field}: {fault}")
    {
        Field = field;
    }

    /// <summary>The path of the field, such as <c>services[2].items[0].count</c>.</summary>
    public string Field { get; }
}
