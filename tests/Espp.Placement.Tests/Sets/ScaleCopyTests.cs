using Espp.Placement.Api;
using Espp.Placement.Sets;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class ScaleCopyTests
{
    [Theory]
    [InlineData(3, "main=3", 6, 6, "main=3,3,6")]
    [InlineData(6, "main=3,3,6", 8, 8, "main=3,3,8")]
    [InlineData(6, "main=3,3,6", 3, 3, "main=3")]
    [InlineData(4, "main=3", 6, 6, "main=3,4,6")]
    [InlineData(6, "main=3,4,6", 4, 4, "main=3")]
    public void The_scale_follows_elastic_demand(int scaled, string copiedFrom, int demanded, int shown, string copy)
    {
        var scale = Scaling.CopyForScale(Elastic(scaled, copiedFrom, demanded))!;

        Assert.Equal((shown, copy), (scale.Replicas, scale.CopiedFrom));
        Assert.Null(Scaling.CopyForScale(Elastic(shown, copy, demanded)));
    }

    [Theory]
    [InlineData(5, "main=3", 5)]
    [InlineData(6, "main=3,3,6", 3)]
    [InlineData(6, "main=3,4,6", 4)]
    [InlineData(7, "main=3,3,6", 7)]
    [InlineData(6, "main=2,2,6", 3)]
    [InlineData(6, "main=3,x,6", 6)]
    public void Our_own_copy_is_not_taken_for_a_request(int scaled, string copiedFrom, int demanded)
    {
        var service = Elastic(scaled, copiedFrom, demanded: 6) with { Status = null };

        Assert.Equal(demanded, Scaling.Demanded(service, service.Spec.Components[0], World.Start));
    }

    [Fact]
    public void A_request_is_not_overwritten_by_a_status_that_is_behind() =>
        Assert.Null(Scaling.CopyForScale(Elastic(7, "main=3,3,6", demanded: 6) with { Generation = 2 }));

    /// <summary>Declares 3 pods, and has a window that is closed at the world's start.</summary>
    private static ElasticService Elastic(int scaled, string copiedFrom, int demanded)
    {
        var noon = new ScheduleRule { Cron = "0 12 * * *", Duration = TimeSpan.FromHours(1), Replicas = 6 };
        var service = Service("shop", "gold", 3, 1).With(component => component with { Elasticity = new() { Schedules = [noon] } });
        return service with
        {
            Spec = service.Spec with { Scale = new() { Replicas = scaled, CopiedFrom = copiedFrom } },
            Status = new() { ObservedGeneration = 1, Components = [new() { Name = "main", Demanded = demanded }] },
        };
    }
}
