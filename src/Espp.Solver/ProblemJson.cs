using System.Text;
using System.Text.Json;
using Espp.Solver.Compilation;
using Espp.Solver.Json;

namespace Espp.Solver;

/// <summary>Reads and writes the problem file format.</summary>
public static class ProblemJson
{
    private static readonly JsonDocumentOptions Lenient = new()
    {
        AllowTrailingCommas = true,
        CommentHandling = JsonCommentHandling.Skip,
        MaxDepth = 16,
    };

    /// <exception cref="InvalidProblemException">The text is not JSON, or not a valid problem.</exception>
    public static Problem Parse(string json) => Parse(Encoding.UTF8.GetBytes(json));

    /// <inheritdoc cref="Parse(string)"/>
    public static Problem Parse(ReadOnlyMemory<byte> utf8Json)
    {
        var mark = Encoding.UTF8.Preamble;
        try
        {
            using var document = JsonDocument.Parse(utf8Json.Span.StartsWith(mark) ? utf8Json[mark.Length..] : utf8Json, Lenient);
            var problem = new ProblemReader().Read(new(document.RootElement));
            ProblemValidator.Validate(problem);
            return problem;
        }
        catch (JsonException error)
        {
            var reason = error.Message.Split(" LineNumber:")[0];
            throw new InvalidProblemException(
                $"line {error.LineNumber + 1}, column {error.BytePositionInLine + 1}",
                $"is not valid JSON. {reason}"
            );
        }
        catch (InvalidOperationException error)
        {
            throw new InvalidProblemException("$", $"has a field name that is not valid Unicode. {error.Message}");
        }
    }

    /// <exception cref="InvalidProblemException">The problem is not valid.</exception>
    public static string Serialize(Problem problem)
    {
        ProblemValidator.Validate(problem);
        return ProblemWriter.Write(problem);
    }
}
