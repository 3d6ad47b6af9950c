namespace Espp.Operator.Tests.Soak.Rules;

internal sealed record Violation(Rule Rule, string Story)
{
    public override string ToString() => $"{Rule}: {Story}";
}
