using Espp.Operator.Cycles;
using Espp.Placement.Plans;

namespace Espp.Operator.Tests;

public class WarmUpTests
{
    [Fact]
    public void The_warm_up_reaches_the_binds() => Assert.NotEmpty(WarmUp.Run().OfType<BindSet>());
}
