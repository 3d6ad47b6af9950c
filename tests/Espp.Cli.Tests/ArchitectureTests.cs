using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.CSharp;
using Microsoft.CodeAnalysis.CSharp.Syntax;

namespace Espp.Cli.Tests;

/// <summary>In each project a folder uses only the folders that are listed before it. "." is the project's root.</summary>
public sealed class ArchitectureTests
{
    private const string ImplicitUsings = """
        global using System;
        global using System.Collections.Generic;
        global using System.IO;
        global using System.Linq;
        global using System.Net.Http;
        global using System.Threading;
        global using System.Threading.Tasks;
        """;

    private static readonly Dictionary<string, string> FolderOrders = new()
    {
        ["Espp.Solver"] =
            "Model Tuning Common Json Compilation Simplex Packings Matching Construction Overloads Bounds Patterns Search Exact "
            + "Enumeration Methods .",
        ["Espp.Placement"] =
            "Common Objects Objects/Reading Devices/Selectors Devices Api Sets Cluster Value Filters Filters/Explaining Scoring Bidding Plans Execution Queueing Disruptions "
            + "Reporting . Previews",
        ["Espp.Manifests"] = ".",
        ["Espp.Operator"] = "Configuration Kube/Access Kube Runtime Telemetry Actuation Reporting Extender Dashboard Cycles .",
        ["Espp.Simulator"] =
            "Cluster/Api Cluster/Server Cluster/Controllers Cluster/Http Cluster "
            + "Replay/Workloads Replay/State Replay/Schedulers Replay Replay/Reports",
        ["Espp.Cli"] = "Common Previews Run Demo Plan Explain Report Simulate Solve .",
    };

    public static TheoryData<string> Projects => [.. Directory.GetDirectories(SourceFolder).Select(folder => Path.GetFileName(folder))];

    private static string SourceFolder
    {
        get
        {
            var folder = new DirectoryInfo(AppContext.BaseDirectory);
            while (!File.Exists(Path.Combine(folder.FullName, "Operator.sln")))
            {
                folder = folder.Parent!;
            }

            return Path.Combine(folder.FullName, "src");
        }
    }

    [Theory, MemberData(nameof(Projects))]
    public void A_folder_uses_only_those_before_it(string project)
    {
        var root = Path.Combine(SourceFolder, project);
        var files = Directory
            .GetFiles(root, "*.cs", SearchOption.AllDirectories)
            .ToDictionary(file => Path.GetRelativePath(root, file), File.ReadAllText);
        var order = FolderOrders[project].Split(' ');

        Assert.Equal(order.Order(), files.Keys.Select(FolderOf).Distinct().Order());
        Assert.Empty(BackwardUses(project == "Espp.Cli" ? "espp" : project, files, order));
    }

    [Fact]
    public void A_use_against_the_order_is_found_even_if_it_needs_no_using_directive()
    {
        var files = new Dictionary<string, string>
        {
            ["Low/Part.cs"] = "namespace App.Low; static class Part { public const int Size = Whole.Size; }",
            ["Whole.cs"] = "namespace App; static class Whole { public const int Size = 1; static int Half => Low.Part.Size; }",
        };

        Assert.Equal(["Low/Part.cs uses Whole.cs"], BackwardUses("App", files, ["Low", "."]));
    }

    private static string FolderOf(string file) => Path.GetDirectoryName(file) is { Length: > 0 } folder ? folder.Replace('\\', '/') : ".";

    private static List<string> BackwardUses(string assembly, Dictionary<string, string> files, string[] order)
    {
        var trees = files.Select(file => CSharpSyntaxTree.ParseText(file.Value, path: file.Key)).ToList();
        var references = ((string)AppContext.GetData("TRUSTED_PLATFORM_ASSEMBLIES")!)
            .Split(Path.PathSeparator)
            .Where(path => Path.GetFileNameWithoutExtension(path) != assembly)
            .Select(path => MetadataReference.CreateFromFile(path));
        var compilation = CSharpCompilation.Create(assembly, [.. trees, CSharpSyntaxTree.ParseText(ImplicitUsings)], references);
        int Rank(SyntaxTree tree) => Array.IndexOf(order, FolderOf(tree.FilePath));

        return
        [
            .. from tree in trees
            from used in FilesUsedBy(compilation.GetSemanticModel(tree))
            where Rank(used) > Rank(tree)
            select $"{tree.FilePath} uses {used.FilePath}",
        ];
    }

    private static IEnumerable<SyntaxTree> FilesUsedBy(SemanticModel file) =>
        file.SyntaxTree.GetRoot()
            .DescendantNodes()
            .OfType<SimpleNameSyntax>()
            .Select(name => file.GetSymbolInfo(name))
            .SelectMany(found => found.Symbol is { } symbol ? [symbol] : found.CandidateSymbols)
            .Where(symbol => symbol is not (INamespaceSymbol or ITypeSymbol { IsTupleType: true } or ITypeSymbol { IsAnonymousType: true }))
            .SelectMany(symbol => symbol.OriginalDefinition.Locations)
            .Select(location => location.SourceTree)
            .OfType<SyntaxTree>()
            .Distinct();
}
