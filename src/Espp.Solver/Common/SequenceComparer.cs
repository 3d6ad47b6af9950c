using System.Runtime.InteropServices;

namespace Espp.Solver.Common;

/// <summary>Lets arrays be dictionary keys by content.</summary>
internal sealed class SequenceComparer<T> : IEqualityComparer<T[]>
    where T : unmanaged, IEquatable<T>
{
    public static readonly SequenceComparer<T> Instance = new();

    public bool Equals(T[]? x, T[]? y) => x.AsSpan().SequenceEqual(y);

    public int GetHashCode(T[] obj)
    {
        var hash = default(HashCode);
        hash.AddBytes(MemoryMarshal.AsBytes(obj.AsSpan()));
        return hash.ToHashCode();
    }
}
