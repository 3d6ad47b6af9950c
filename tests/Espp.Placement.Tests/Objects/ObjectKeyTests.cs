using Espp.Placement.Objects;

namespace Espp.Placement.Tests.Objects;

public class ObjectKeyTests
{
    [Fact]
    public void The_hash_is_the_same_in_every_process() => Assert.Equal(241_903_740, new ObjectKey("default", "shop").GetHashCode());
}
