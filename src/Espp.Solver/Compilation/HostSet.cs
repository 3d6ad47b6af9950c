using System.Numerics;
using System.Runtime.CompilerServices;

namespace Espp.Solver.Compilation;

/// <summary>A set of host indices, one bit each.</summary>
internal sealed class HostSet(int hostCount)
{
    public ulong[] Words { get; } = new ulong[(hostCount + 63) / 64];

    public bool IsEmpty => !Words.AsSpan().ContainsAnyExcept(0UL);

    public int Count => Words.Sum(BitOperations.PopCount);

    public bool Contains(int host) => (Words[host >> 6] & (1UL << host)) != 0;

    public void Add(int host) => Words[host >> 6] |= 1UL << host;

    public void Remove(int host) => Words[host >> 6] &= ~(1UL << host);

    public Enumerator GetEnumerator() => From(0);

    /// <summary>All members, starting at this host and wrapping around.</summary>
    public Enumerator From(int host) => new(Words, host);

    public struct Enumerator
    {
        private readonly ulong[] words;
        private readonly ulong beforeStart;
        private int word;
        private int wordsLeft;
        private ulong bits;

        public Enumerator(ulong[] words, int start)
        {
            this.words = words;
            beforeStart = (1UL << start) - 1;
            word = start >> 6;
            wordsLeft = words.Length;
            bits = words.Length == 0 ? 0 : words[word] & ~beforeStart;
        }

        public int Current { get; private set; }

        public readonly Enumerator GetEnumerator() => this;

        [MethodImpl(MethodImplOptions.AggressiveInlining)]
        public bool MoveNext()
        {
            while (bits == 0)
            {
                if (wordsLeft <= 0)
                {
                    return false;
                }

                wordsLeft--;
                word = word + 1 == words.Length ? 0 : word + 1;
                bits = wordsLeft == 0 ? words[word] & beforeStart : words[word];
            }

            Current = (word << 6) + BitOperations.TrailingZeroCount(bits);
            bits &= bits - 1;
            return true;
        }
    }
}
