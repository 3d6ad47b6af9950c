using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Sets;
using Espp.Placement.Tests.Support;
using static Espp.Placement.Tests.Support.Make;

namespace Espp.Placement.Tests.Sets;

public class ScalingTests
{
    [Theory]
    [InlineData("2026-01-05T07:59:00Z", 2)]
    [InlineData("2026-01-05T08:00:00Z", 6)]
    [InlineData("2026-01-05T16:00:00Z", 2)]
    [InlineData("2026-07-06T07:00:00Z", 6)]
    [InlineData("2026-07-05T12:00:00Z", 2)]
    public void A_schedule_follows_its_time_zone_and_the_maximum(string now, int demanded)
    {
        var weekdays = new ScheduleRule
        {
            Cron = "0 9 * * 1-5",
            TimeZone = "Europe/Berlin",
            Duration = TimeSpan.FromHours(8),
            Replicas = 9,
        };
        var service = Service("shop", "gold", 2, 1)
            .With(component =>
                component with
                {
                    MaxReplicas = 6,
                    Elasticity = new() { Schedules = [weekdays] },
                }
            );

        Assert.Equal(demanded, Scaling.Demanded(service, service.Spec.Components[0], DateTimeOffset.Parse(now, null)));
    }

    [Theory]
    [InlineData(900, 900, 4)]
    [InlineData(520, 520, 2)]
    [InlineData(100, 100, 1)]
    [InlineData(9000, 9000, 6)]
    [InlineData(100, null, 2)]
    [InlineData(null, null, 2)]
    public void Utilisation_scales_towards_its_target_and_never_down_on_missing_metrics(int? first, int? second, int demanded)
    {
        var world = Elastic();

        Assert.Equal(demanded, Next(world, world.Set("shop").Service!, first, second));
    }

    [Theory]
    [InlineData(59, 900, 2)]
    [InlineData(60, 900, 4)]
    [InlineData(299, 100, 2)]
    [InlineData(300, 100, 1)]
    public void Each_direction_has_its_cooldown(int secondsSinceScaling, int millicores, int demanded)
    {
        var world = Elastic();
        var status = new ElasticServiceStatus
        {
            Components =
            [
                new()
                {
                    Name = "main",
                    Demanded = 2,
                    LastScaleTime = world.Now.AddSeconds(-secondsSinceScaling),
                },
            ],
        };

        Assert.Equal(demanded, Next(world, world.Set("shop").Service! with { Status = status }, millicores, millicores));
    }

    [Theory]
    [InlineData(0, null, 3)]
    [InlineData(5, null, 5)]
    [InlineData(0, "main=3", 0)]
    [InlineData(5, "main=2", 3)]
    public void Of_the_scale_subresource_and_the_component_the_later_change_holds(int scaled, string? copiedFrom, int demanded)
    {
        var service = Service("shop", "gold", 3, 1);
        service = service with
        {
            Spec = service.Spec with
            {
                Scale = new() { Replicas = scaled, CopiedFrom = copiedFrom },
            },
        };

        Assert.Equal(demanded, Scaling.Demanded(service, service.Spec.Components[0], World.Start));
        Assert.Equal(new() { Replicas = demanded, CopiedFrom = "main=3" }, Scaling.CopyForScale(service) ?? service.Spec.Scale);
    }

    private static World Elastic() =>
        new World()
            .Put(Node("a", 4), Node("b", 4))
            .Running(
                Service("shop", "gold", 2, 1)
                    .With(component =>
                        component with
                        {
                            MaxReplicas = 6,
                            Elasticity = new() { Utilization = new() { TargetPercent = 50 } },
                        }
                    ),
                "a",
                "b"
            );

    private static int Next(World world, ElasticService service, params int?[] millicores) =>
        Scaling.Next(
            service,
            world.Set("shop").Components[0],
            world
                .Set("shop")
                .Bound.Zip(millicores)
                .Where(pair => pair.Second is not null)
                .ToDictionary(pair => pair.First.Key, pair => new Resources([new(Resources.Cpu, pair.Second!.Value)])),
            world.Now
        );
}
