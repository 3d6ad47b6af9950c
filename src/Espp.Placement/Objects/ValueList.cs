using System.Collections;
using System.Runtime.CompilerServices;

namespace Espp.Placement.Objects;

/// <summary>An immutable list that compares by content, so that the records that hold one do too.</summary>
[CollectionBuilder(typeof(ValueList), nameof(ValueList.Create))]
internal sealed class ValueList<T> : IReadOnlyList<T>
{
    private readonly T[] items;
    private readonly int hash;

    public ValueList(T[] items)
    {
        this.items = items;
        foreach (var item in items)
        {
            hash = HashCode.Combine(hash, item);
        }
    }

    public static ValueList<T> Empty { get; } = new([]);

    public int Count => items.Length;

    public T this[int index] => items[index];

    /// <summary>Spares the enumerator that LINQ would allocate, in checks that run for every node.</summary>
    public bool Any(Predicate<T> test) => Array.Exists(items, test);

    /// <inheritdoc cref="Any"/>
    public bool All(Predicate<T> test) => Array.TrueForAll(items, test);

    public ReadOnlySpan<T>.Enumerator GetEnumerator() => new ReadOnlySpan<T>(items).GetEnumerator();

    IEnumerator<T> IEnumerable<T>.GetEnumerator() => items.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => items.GetEnumerator();

    public override bool Equals(object? obj) =>
        ReferenceEquals(this, obj) || (obj is ValueList<T> other && hash == other.hash && items.SequenceEqual(other.items));

    public override int GetHashCode() => hash;
}

internal static class ValueList
{
    public static ValueList<T> Create<T>(ReadOnlySpan<T> items) => items.IsEmpty ? ValueList<T>.Empty : new(items.ToArray());
}
