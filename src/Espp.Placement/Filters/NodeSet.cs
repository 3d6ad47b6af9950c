using System.Collections;
using System.Numerics;
using System.Runtime.InteropServices;

namespace Espp.Placement.Filters;

/// <summary>An immutable set of a <see cref="NodeTable"/>'s nodes, a bit each, that compares by content.</summary>
internal sealed class NodeSet : IReadOnlySet<string>
{
    private readonly NodeTable table;
    private readonly ulong[] words;
    private readonly int hash;

    public NodeSet(NodeTable table, IEnumerable<int> nodes)
        : this(table, Pack(table, nodes)) { }

    private NodeSet(NodeTable table, ulong[] words)
    {
        (this.table, this.words) = (table, words);
        Count = words.Sum(BitOperations.PopCount);
        var hasher = default(HashCode);
        hasher.AddBytes(MemoryMarshal.AsBytes(words.AsSpan()));
        hash = hasher.ToHashCode();
    }

    public int Count { get; }

    public IEnumerable<int> Indexes
    {
        get
        {
            for (var word = 0; word < words.Length; word++)
            {
                for (var bits = words[word]; bits != 0; bits &= bits - 1)
                {
                    yield return (word * 64) + BitOperations.TrailingZeroCount(bits);
                }
            }
        }
    }

    public bool Contains(int node) => (words[node / 64] & (1UL << node)) != 0;

    public bool Contains(string item) => table.IndexOf(item) is { } node && Contains(node);

    public NodeSet Where(Func<int, bool> keep) => Without(Indexes.Where(node => !keep(node)));

    public NodeSet Without(IEnumerable<int> nodes)
    {
        ulong[]? left = null;
        foreach (var node in nodes.Where(Contains))
        {
            (left ??= [.. words])[node / 64] &= ~(1UL << node);
        }

        return left is null ? this : new(table, left);
    }

    public NodeSet Within(NodeSet other)
    {
        if (Count == table.Count || other.Count == table.Count)
        {
            return Count == table.Count ? other : this;
        }

        var both = new ulong[words.Length];
        for (var word = 0; word < both.Length; word++)
        {
            both[word] = words[word] & other.words[word];
        }

        return new(table, both);
    }

    public override bool Equals(object? obj) =>
        ReferenceEquals(this, obj) || (obj is NodeSet other && table == other.table && words.SequenceEqual(other.words));

    public override int GetHashCode() => hash;

    public IEnumerator<string> GetEnumerator() => Indexes.Select(node => table[node].Name).GetEnumerator();

    IEnumerator IEnumerable.GetEnumerator() => GetEnumerator();

    bool IReadOnlySet<string>.IsProperSubsetOf(IEnumerable<string> other) => this.ToHashSet().IsProperSubsetOf(other);

    bool IReadOnlySet<string>.IsProperSupersetOf(IEnumerable<string> other) => this.ToHashSet().IsProperSupersetOf(other);

    bool IReadOnlySet<string>.IsSubsetOf(IEnumerable<string> other) => this.ToHashSet().IsSubsetOf(other);

    bool IReadOnlySet<string>.IsSupersetOf(IEnumerable<string> other) => other.All(Contains);

    bool IReadOnlySet<string>.Overlaps(IEnumerable<string> other) => other.Any(Contains);

    bool IReadOnlySet<string>.SetEquals(IEnumerable<string> other) => this.ToHashSet().SetEquals(other);

    private static ulong[] Pack(NodeTable table, IEnumerable<int> nodes)
    {
        var words = new ulong[(table.Count + 63) / 64];
        foreach (var node in nodes)
        {
            words[node / 64] |= 1UL << node;
        }

        return words;
    }
}
