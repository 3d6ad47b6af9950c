using Espp.Placement.Devices.Selectors;
using Espp.Placement.Objects;

namespace Espp.Placement.Tests.Devices;

public class SelectorTests
{
    private const string Own = $"device.attributes['{Gpus.Driver}']";
    private const string Memory = $"device.capacity['{Gpus.Driver}'].memory";

    private static readonly ResourceSlice Slice = Gpus.Slice(
        "a",
        "attributes: {model: {string: A100-SXM}, index: {int: 3}, ecc: {bool: true}, cuda: {version: 12.4.1}, other.io/numa: {int: 1}}, capacity: {memory: {value: 80Gi}}"
    );

    [Theory]
    [InlineData($"device.driver == '{Gpus.Driver}' && !device.allowMultipleAllocations", true)]
    [InlineData($"{Own}.index % 2 == 1 && {Own}.ecc && {Own}['index'] + 1 > 3.5", true)]
    [InlineData($"{Own}.model in ['H100', \"A100-SXM\"] && {Own}.model.lowerAscii().startsWith('a100')", true)]
    [InlineData($"{Own}.model.matches(r'^A\\d+-') && {Own}.model.split('-')[1] == 'SXM'", true)]
    [InlineData("device.attributes['other.io'].numa == 0", false)]
    [InlineData($"{Memory}.compareTo(quantity('81920Mi')) == 0 && {Memory}.isGreaterThan(quantity('80G'))", true)]
    [InlineData($"{Memory}.sub(quantity('40Gi')).asInteger() == 42949672960 && {Memory} == quantity('80Gi')", true)]
    [InlineData(
        $"{Own}.cuda.isGreaterThan(semver('12.4.1-rc.1')) && {Own}.cuda.isLessThan(semver('12.10.0')) && {Own}.cuda.minor() == 4",
        true
    )]
    [InlineData($"cel.bind(gpu, {Own}, gpu.index > 5 ? false : gpu.ecc)", true)]
    [InlineData($"has({Own}.model) && !has({Own}.absent) && !('x' in device.attributes['unknown.io'])", true)]
    [InlineData($"{Own}.?absent.orValue(7) == 7 && size(device.attributes['unknown.io']) == 0", true)]
    [InlineData("[1, 2, 3].filter(n, n > 1).map(n, -n).all(n, n < -1) && {'a': 1}.exists_one(key, key == 'a')", true)]
    [InlineData($"{Own}.absent == 1 || true", true)]
    [InlineData($"{Own}.absent == 1 && false", false)]
    public void A_selector_means_what_it_means_in_Kubernetes(string text, bool matches) =>
        Assert.Equal(new(matches, null), DeviceSelector.Of(text).On(Slice, 0));

    [Theory]
    [InlineData($"{Own}.absent == 1", "no such key: absent", false)]
    [InlineData($"{Own}.model", "expected true or false, not a string", false)]
    [InlineData($"{Memory} > 1", "> does not take a quantity and a number", false)]
    [InlineData($"1 / ({Own}.index - 3) == 0", "/ failed", false)]
    [InlineData("device.driver ==", "it is not valid CEL", false)]
    [InlineData("url('https://a').getHost() == 'a'", "is not supported", true)]
    [InlineData($"'a'.matches({Own}.model)", "a computed pattern is not supported", true)]
    public void A_failure_is_named(string text, string message, bool isUnsupported)
    {
        var error = DeviceSelector.Of(text).On(Slice, 0).Error!;

        Assert.Contains(message, error.Message, StringComparison.Ordinal);
        Assert.Equal(isUnsupported, error.IsUnsupported);
    }

    [Fact]
    public void Cost_and_depth_are_bounded()
    {
        static string Repeated(string text, int times) => string.Concat(Enumerable.Repeat(text, times));
        string[] costly =
        [
            $"{Repeated("[0,1,2,3,4,5,6,7,8,9].all(x, ", 12)}true{Repeated(")", 12)} || true",
            $"cel.bind(s, 'abcdefgh', {Repeated("cel.bind(s, s + s + s + s, ", 25)}size(s) > 0{Repeated(")", 26)}",
            $"{Repeated("(", 4000)}true{Repeated(")", 4000)}",
            $"{Repeated("(')'+", 1200)}''{Repeated(")", 1200)}==''",
            $"{Repeated("1+", 4000)}1 > 0",
            $"{Repeated("true==", 1500)}true",
        ];

        Assert.All(costly, text => Assert.True(DeviceSelector.Of(text).On(Slice, 0).Error?.IsUnsupported, text[..40]));
    }
}
