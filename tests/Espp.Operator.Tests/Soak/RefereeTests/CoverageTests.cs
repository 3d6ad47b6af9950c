using System.Reflection;
using Espp.Operator.Tests.Soak.Rules;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class CoverageTests
{
    [Fact]
    public void Every_rule_has_a_test_that_breaks_it()
    {
        var caught = typeof(StagedCluster)
            .Assembly.GetTypes()
            .Where(type => type.IsSubclassOf(typeof(StagedCluster)))
            .SelectMany(type => type.GetMethods())
            .SelectMany(method => method.GetCustomAttributes<CatchesAttribute>())
            .Select(attribute => attribute.Rule);

        Assert.Empty(Enum.GetValues<Rule>().Except(caught));
    }
}
