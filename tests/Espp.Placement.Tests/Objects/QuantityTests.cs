using System.Text.Json;
using Espp.Placement.Objects;

namespace Espp.Placement.Tests.Objects;

public sealed class QuantityTests
{
    [Theory]
    [InlineData("cpu", "7", 7000)]
    [InlineData("cpu", "0.1", 100)]
    [InlineData("cpu", ".5", 500)]
    [InlineData("cpu", "+250m", 250)]
    [InlineData("cpu", "100u", 1)]
    [InlineData("cpu", "1500000001n", 1501)]
    [InlineData("memory", "1.5Gi", 1610612736)]
    [InlineData("memory", "2G", 2000000000)]
    [InlineData("memory", "1k", 1000)]
    [InlineData("memory", "129e6", 129000000)]
    [InlineData("memory", "1E+3", 1000)]
    [InlineData("memory", "500m", 1)]
    [InlineData("memory", "1e-99", 1)]
    [InlineData("memory", "0e999", 0)]
    [InlineData("memory", "8Ei", Quantity.Largest)]
    [InlineData("memory", "1E", Quantity.Largest)]
    [InlineData("cpu", "1e9999999999", Quantity.Largest)]
    public void Amounts_are_exact_and_round_up(string resource, string text, long expected)
    {
        Assert.True(Quantity.TryParse(resource, text, out var amount));
        Assert.Equal(expected, amount);
    }

    [Theory]
    [InlineData("")]
    [InlineData("1K")]
    [InlineData("1GB")]
    [InlineData("1 Gi")]
    [InlineData("1,5")]
    [InlineData("1.2.3")]
    [InlineData("-1")]
    [InlineData("Gi")]
    [InlineData("1e")]
    [InlineData("NaN")]
    public void What_is_not_an_amount_is_refused(string text) => Assert.False(Quantity.TryParse("memory", text, out _));

    [Theory]
    [InlineData("cpu", 7000, "7")]
    [InlineData("cpu", 500, "500m")]
    [InlineData("memory", 16L << 30, "16Gi")]
    [InlineData("memory", 2000000000, "2G")]
    [InlineData("memory", 1025, "1025")]
    [InlineData("memory", 0, "0")]
    [InlineData("nvidia.com/gpu", 1024, "1024")]
    public void Amounts_are_written_as_people_write_them(string resource, long amount, string expected) =>
        Assert.Equal(expected, Quantity.Format(resource, amount));

    [Fact]
    public void What_is_written_reads_back()
    {
        var random = new Random(1);
        for (var round = 0; round < 2000; round++)
        {
            var (resource, amount) = (round % 2 == 0 ? "cpu" : "memory", (long)random.Next(1 << 20) << random.Next(30));
            Assert.True(Quantity.TryParse(resource, Quantity.Format(resource, amount), out var read));
            Assert.Equal(amount, read);
        }
    }

    [Fact]
    public void Resources_in_json_keep_an_explicit_zero()
    {
        var limits = JsonSerializer.Deserialize<Resources>("""{"cpu": 1.5, "memory": "2Gi", "nvidia.com/gpu": "0"}""");
        Assert.Equal("""{"cpu":"1500m","memory":"2Gi","nvidia.com/gpu":"0"}""", JsonSerializer.Serialize(limits));
    }

    [Fact]
    public void A_bad_quantity_in_json_is_named() =>
        Assert.Contains(
            "memory: \"2GB\"",
            Assert.Throws<JsonException>(() => JsonSerializer.Deserialize<Resources>("""{"memory": "2GB"}""")).Message,
            StringComparison.Ordinal
        );
}
