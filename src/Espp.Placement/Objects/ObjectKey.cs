using System.IO.Hashing;
using System.Runtime.InteropServices;

namespace Espp.Placement.Objects;

/// <summary>The namespace is empty for a cluster-scoped object.</summary>
internal readonly record struct ObjectKey(string Namespace, string Name) : IComparable<ObjectKey>
{
    public static ObjectKey ClusterScoped(string name) => new("", name);

    public int CompareTo(ObjectKey other) =>
        string.CompareOrdinal(Namespace, other.Namespace) is var order and not 0 ? order : string.CompareOrdinal(Name, other.Name);

    /// <summary>Unlike a string's, it is the same in every process. So is the order of a snapshot's tables, and a soak seed replays.</summary>
    public override int GetHashCode() => (int)XxHash32.HashToUInt32(BytesOf(Name), (int)XxHash32.HashToUInt32(BytesOf(Namespace)));

    public override string ToString() => Namespace.Length == 0 ? Name : $"{Namespace}/{Name}";

    private static ReadOnlySpan<byte> BytesOf(string text) => MemoryMarshal.AsBytes(text.AsSpan());
}
