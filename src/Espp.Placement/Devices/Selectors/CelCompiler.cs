using System.Collections.Immutable;
using Antlr4.Runtime;
using Antlr4.Runtime.Tree;
using Cel;
using static Cel.Internal.CelParser;

namespace Espp.Placement.Devices.Selectors;

internal delegate object? CelExpression(CelScope scope);

/// <summary>
/// Turns CEL into a function. The Cel package parses it, but its evaluator is not used: that has no limit on cost,
/// and lacks cel.bind, optional values and the empty map that Kubernetes gives for an unknown domain.
/// </summary>
internal static class CelCompiler
{
    private const int LongestText = 10 * 1024;
    private const int MostNesting = 32;
    private const int MostDepth = 500;

    private static readonly CelEnvironment Parser = new([], "");

    /// <exception cref="SelectorException">It is not CEL, or uses something that we lack.</exception>
    public static CelExpression Compile(string text)
    {
        // The parser recurses, and would overflow the stack.
        if (text.Length > LongestText || Nesting(text) > MostNesting)
        {
            throw new SelectorException("it is too long or too deeply nested") { IsUnsupported = true };
        }

        try
        {
            return Compile(Parser.Parse(text).e, depth: 0);
        }
        catch (CelException error)
        {
            throw new SelectorException($"it is not valid CEL: {error.Message}", error);
        }
    }

    private static int Nesting(string text)
    {
        var (depth, deepest) = (0, 0);
        foreach (var letter in text)
        {
            depth = letter is '(' or '[' or '{' ? depth + 1 : Math.Max(0, depth - (letter is ')' or ']' or '}' ? 1 : 0));
            deepest = Math.Max(deepest, depth);
        }

        // A bracket inside a string could hide a level, so their number is limited too.
        return Math.Max(deepest, text.Count(letter => letter is '(' or '[' or '{' or '?') / 8);
    }

    private static CelExpression Compile(IParseTree node, int depth)
    {
        CelExpression Inner(IParseTree child) =>
            depth < MostDepth ? Compile(child, depth + 1) : throw Unsupported("an expression this deep");
        return node switch
        {
            ExprContext { op: not null } choice => Choice(Inner(choice.e), Inner(choice.e1), Inner(choice.e2)),
            ConditionalOrContext { _e1.Count: > 0 } any => Junction([Inner(any.e), .. any._e1.Select(Inner)], decisive: true),
            ConditionalAndContext { _e1.Count: > 0 } all => Junction([Inner(all.e), .. all._e1.Select(Inner)], decisive: false),
            RelationContext or CalcContext when node.ChildCount == 3 => Call(
                node.GetChild(1).GetText(),
                [Inner(node.GetChild(0)), Inner(node.GetChild(2))]
            ),
            LogicalNotContext not => not._ops.Count % 2 == 0 ? Inner(not.member()) : Call("!", [Inner(not.member())]),
            NegateContext minus => minus._ops.Count % 2 == 0 ? Inner(minus.member()) : Call("-", [Inner(minus.member())]),
            SelectContext select => Call(select.opt is null ? "[]" : "[?]", [Inner(select.member()), Constant(select.id.Text)]),
            IndexContext index => Call(index.opt is null ? "[]" : "[?]", [Inner(index.member()), Inner(index.index)]),
            MemberCallContext call => MemberCall(call, Inner),
            IdentOrGlobalCallContext { op: null } variable => Variable(variable.id.Text),
            IdentOrGlobalCallContext call => GlobalCall(call.id.Text, call.args?._e ?? [], Inner),
            NestedContext nested => Inner(nested.e),
            CreateListContext list => List([.. (list.elems?._elems ?? []).Select(Inner)]),
            CreateStructContext map => Map(
                List([.. (map.entries?._keys ?? []).Select(Inner)]),
                List([.. (map.entries?._values ?? []).Select(Inner)])
            ),
            BytesContext or UintContext => throw Unsupported(node.GetText()),
            LiteralContext => Constant(Parser.Program(node.GetText(), new Dictionary<string, object?>())),
            ParserRuleContext { ChildCount: 1 } => Inner(node.GetChild(0)),
            _ => throw Unsupported(node.GetText()),
        };
    }

    private static SelectorException Unsupported(string what) => new($"{what} is not supported") { IsUnsupported = true };

    private static CelExpression Constant(object? value) => _ => value;

    private static CelExpression Variable(string name) => scope => scope.Variable(name);

    private static CelExpression Choice(CelExpression test, CelExpression yes, CelExpression no) =>
        scope => CelValues.AsBool(test(scope)) ? yes(scope) : no(scope);

    private static CelExpression List(CelExpression[] items) =>
        scope =>
        {
            scope.Spend(1 + (items.Length / 4));
            return Array.ConvertAll(items, item => item(scope));
        };

    private static CelExpression Map(CelExpression keys, CelExpression values) =>
        scope => new CelMap(((object?[])keys(scope)!).Zip((object?[])values(scope)!, (key, value) => (key ?? "", value)));

    private static CelExpression Junction(CelExpression[] parts, bool decisive) =>
        scope => Decide(parts, part => part(scope), decisive, scope);

    /// <summary>One decisive part settles it, even if another fails.</summary>
    private static bool Decide<T>(IEnumerable<T> parts, Func<T, object?> evaluate, bool decisive, CelScope scope)
    {
        SelectorException? failure = null;
        foreach (var part in parts)
        {
            scope.Spend(1);
            try
            {
                if (CelValues.AsBool(evaluate(part)) == decisive)
                {
                    return decisive;
                }
            }
            catch (SelectorException error) when (!error.IsUnsupported)
            {
                scope.Spend(CelScope.CostOfFailure);
                failure ??= error;
            }
        }

        return failure is null ? !decisive : throw failure;
    }

    private static CelExpression Call(string name, CelExpression[] arguments)
    {
        if (!CelFunctions.Names.Contains(name))
        {
            throw Unsupported($"function {name}");
        }

        return scope =>
        {
            var values = Array.ConvertAll(arguments, argument => argument(scope));
            return CelFunctions.Call(name, values, scope);
        };
    }

    /// <summary>A pattern that differed for each device would be built again for each.</summary>
    private static CelExpression NamedCall(string name, CelExpression[] arguments, IList<ExprContext> written) =>
        name != "matches" || (written is [.., var pattern] && Innermost(pattern) is ITerminalNode { Parent: StringContext })
            ? Call(name, arguments)
            : throw Unsupported("a computed pattern");

    private static IParseTree Innermost(IParseTree node) => node.ChildCount == 1 ? Innermost(node.GetChild(0)) : node;

    private static CelExpression GlobalCall(string name, IList<ExprContext> arguments, Func<IParseTree, CelExpression> compile)
    {
        if (name != "has")
        {
            return NamedCall(name, [.. arguments.Select(compile)], arguments);
        }

        return arguments is [var only] && Innermost(only) is SelectContext select
            ? Call("hasValue", [Call("[?]", [compile(select.member()), Constant(select.id.Text)])])
            : throw new SelectorException("has needs a field");
    }

    private static CelExpression MemberCall(MemberCallContext call, Func<IParseTree, CelExpression> compile)
    {
        var (name, arguments) = (call.id.Text, call.args?._e ?? []);
        if (name == "bind" && call.member().GetText() == "cel" && arguments.Count == 3)
        {
            var (variable, value, body) = (arguments[0].GetText(), compile(arguments[1]), compile(arguments[2]));
            return scope => body(scope.With(variable, () => value(scope)));
        }

        return name is "all" or "exists" or "exists_one" or "map" or "filter" && arguments.Count == 2
            ? Loop(name, compile(call.member()), arguments[0].GetText(), compile(arguments[1]))
            : NamedCall(name, [compile(call.member()), .. arguments.Select(compile)], arguments);
    }

    private static CelExpression Loop(string name, CelExpression source, string variable, CelExpression body) =>
        scope =>
        {
            var items = CelValues.AsItems(source(scope));
            object? Each(object? item) => body(scope.With(variable, () => item));
            return name switch
            {
                "all" or "exists" => Decide(items, Each, decisive: name == "exists", scope),
                "exists_one" => items.Count(item => CelValues.AsBool(Each(item))) == 1,
                "filter" => items.Where(item => CelValues.AsBool(Each(item))).ToArray(),
                _ => items.Select(Each).ToArray(),
            };
        };
}

/// <summary>The variables in reach, and what is left of one evaluation's budget.</summary>
internal sealed class CelScope
{
    /// <summary>An exception takes about as long as this many steps.</summary>
    public const int CostOfFailure = 200;

    public const int CostOfPattern = 600;

    private const int MostSteps = 5000;

    private readonly CelScope root;
    private readonly ImmutableStack<(string Name, Lazy<object?> Value)> variables;
    private long steps;

    public CelScope() => (root, variables) = (this, []);

    private CelScope(CelScope root, ImmutableStack<(string, Lazy<object?>)> variables) => (this.root, this.variables) = (root, variables);

    public CelScope With(string name, Func<object?> value)
    {
        Spend(1);
        return new(root, variables.Push((name, new(value, isThreadSafe: false))));
    }

    public object? Variable(string name) =>
        variables.FirstOrDefault(variable => variable.Name == name).Value is { } found
            ? found.Value
            : throw new SelectorException($"{name} is not declared");

    public void Spend(long cost)
    {
        root.steps += cost;
        if (root.steps > MostSteps)
        {
            throw new SelectorException($"it takes more than {MostSteps:#,0} steps for one device") { IsUnsupported = true };
        }
    }
}
