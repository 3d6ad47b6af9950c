using System.Collections;
using System.Diagnostics.CodeAnalysis;

namespace Espp.Placement.Objects;

/// <summary>A small immutable map that compares by content. An array beats hashing at the size of a label set.</summary>
internal abstract class SortedMap<TValue> : IReadOnlyDictionary<string, TValue>
{
    private readonly KeyValuePair<string, TValue>[] entries;
    private readonly int hash;

    protected SortedMap(IEnumerable<KeyValuePair<string, TValue>> pairs)
    {
        entries = [.. pairs];
        Array.Sort(entries, static (a, b) => string.CompareOrdinal(a.Key, b.Key));
        foreach (var (key, value) in entries)
        {
            hash = HashCode.Combine(hash, key, value);
        }
    }

    public ReadOnlySpan<KeyValuePair<string, TValue>> Entries => entries;

    public int Count => entries.Length;

    public IEnumerable<string> Keys => entries.Select(entry => entry.Key);

    public IEnumerable<TValue> Values => entries.Select(entry => entry.Value);

    TValue IReadOnlyDictionary<string, TValue>.this[string key] =>
        TryGetValue(key, out var value) ? value : throw new KeyNotFoundException(key);

    public bool ContainsKey(string key) => TryGetValue(key, out _);

    public bool TryGetValue(string key, [MaybeNullWhen(false)] out TValue value)
    {
        foreach (var entry in entries)
        {
            if (entry.Key == key)
            {
                value = entry.Value;
                return true;
            }
        }

        value = default;
        return false;
    }

    public IEnumerator<KeyValuePair<string, TValue>> GetEnumerator() => entries.AsEnumerable().GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    public override bool Equals(object? obj) =>
        ReferenceEquals(this, obj)
        || (obj is SortedMap<TValue> other && hash == other.hash && Entries.SequenceEqual(other.Entries, SameEntry));

    public override int GetHashCode() => hash;

    private static EqualityComparer<KeyValuePair<string, TValue>> SameEntry { get; } =
        EqualityComparer<KeyValuePair<string, TValue>>.Create(
            (a, b) => a.Key == b.Key && EqualityComparer<TValue>.Default.Equals(a.Value, b.Value)
        );
}
