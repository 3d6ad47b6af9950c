using System.Reflection;
using Espp.Operator.Tests.Soak.Rules;
using Xunit.Sdk;
using Xunit.v3;

namespace Espp.Operator.Tests.Soak.RefereeTests;

/// <summary>Marks a theory that breaks a rule on purpose, and passes that rule to it.</summary>
public sealed class CatchesAttribute(Rule rule) : DataAttribute
{
    public Rule Rule { get; } = rule;

    public override ValueTask<IReadOnlyCollection<ITheoryDataRow>> GetData(MethodInfo testMethod, DisposalTracker disposalTracker) =>
        new([new TheoryDataRow<Rule>(Rule)]);

    public override bool SupportsDiscoveryEnumeration() => true;
}
