using System.Collections.Concurrent;
using System.Runtime.CompilerServices;
using Espp.Placement.Objects;
using Semver;

namespace Espp.Placement.Devices.Selectors;

/// <summary>A selector's answer for one device.</summary>
internal readonly record struct Verdict(bool Matches, SelectorException? Error);

/// <summary>A CEL selector. It is compiled once, and evaluated once for each device of a slice, however many pods use it.</summary>
internal sealed class DeviceSelector
{
    private const int MostRemembered = 4096;

    private static readonly ConcurrentDictionary<string, DeviceSelector> ByText = [];
    private static readonly CelMap NoEntries = new([]);

    private readonly ConditionalWeakTable<ResourceSlice, Verdict?[]> verdicts = [];
    private readonly CelExpression? expression;

    private DeviceSelector(string text)
    {
        try
        {
            expression = CelCompiler.Compile(text);
        }
        catch (SelectorException error)
        {
            Fault = error;
        }
    }

    /// <summary>Why it is not evaluated: it does not compile, or has once cost too much.</summary>
    public SelectorException? Fault { get; private set; }

    public static DeviceSelector Of(string text)
    {
        if (!ByText.ContainsKey(text) && ByText.Count >= MostRemembered)
        {
            ByText.Clear();
        }

        return ByText.GetOrAdd(text, static text => new(text));
    }

    /// <summary>The first answer that is not a match, in the selectors' order.</summary>
    public static Verdict All(IEnumerable<DeviceSelector> selectors, ResourceSlice slice, int device) =>
        selectors.Select(selector => selector.On(slice, device)).FirstOrDefault(verdict => !verdict.Matches, new(true, null));

    public Verdict On(ResourceSlice slice, int device) =>
        verdicts.GetValue(slice, static slice => new Verdict?[slice.Devices.Count])[device] ??= Evaluate(slice, slice.Devices[device]);

    private static CelMap ValueOf(string driver, Device device)
    {
        static object Typed(object value) =>
            value is DeviceVersion version && SemVersion.TryParse(version.Text, SemVersionStyles.Strict, out var parsed) ? parsed : value;
        return new([
            ("driver", driver),
            ("allowMultipleAllocations", device.IsShareable),
            ("attributes", ByDomain(device.Attributes.Select(attribute => (attribute.Key, Typed(attribute.Value))))),
            ("capacity", ByDomain(device.Capacities.Select(capacity => (Device.Qualified(capacity.Name, driver), (object)capacity.Value)))),
        ]);
    }

    private static CelMap ByDomain(IEnumerable<(string Name, object Value)> values) =>
        new(
            values.GroupBy(
                value => value.Name.Split('/')[0],
                (domain, inDomain) =>
                    (
                        (object)domain,
                        (object?)new CelMap(inDomain.Select(value => ((object)value.Name[(domain.Length + 1)..], (object?)value.Value)))
                    )
            ),
            NoEntries
        );

    private Verdict Evaluate(ResourceSlice slice, Device device)
    {
        if (Fault is not null)
        {
            return new(false, Fault);
        }

        try
        {
            return new(CelValues.AsBool(expression!(new CelScope().With("device", () => ValueOf(slice.Pool.Driver, device)))), null);
        }
        catch (SelectorException error)
        {
            Fault = error.IsUnsupported ? error : null;
            return new(false, error);
        }
    }
}
