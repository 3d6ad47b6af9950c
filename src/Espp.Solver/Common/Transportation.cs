using System.Runtime.InteropServices;

namespace Espp.Solver.Common;

/// <summary>
/// Maximum-weight bipartite matching with multiplicities: each row sends all of its supply along arcs to columns of limited capacity.
/// Solved by successive longest paths. One object serves many problems without allocating.
/// </summary>
internal sealed class Transportation
{
    private readonly List<Arc> arcs = [];
    private readonly List<Row> rows = [];
    private readonly Queue<int> queue = new();
    private Column[] columns = [];

    public double Weight { get; private set; }

    /// <summary>Roughly the arcs looked at since the last reset.</summary>
    public long Steps { get; private set; }

    public Span<Arc> Arcs => CollectionsMarshal.AsSpan(arcs);

    public void Reset(ReadOnlySpan<int> columnCapacities)
    {
        Reset(columnCapacities.Length, 0);
        for (var column = 0; column < columnCapacities.Length; column++)
        {
            columns[column].Room = columnCapacities[column];
        }
    }

    public void Reset(int columnCount, int columnCapacity)
    {
        arcs.Clear();
        rows.Clear();
        (Weight, Steps) = (0, columnCount);
        if (columns.Length < columnCount)
        {
            columns = new Column[columnCount];
        }

        columns.AsSpan(0, columnCount).Fill(new() { Room = columnCapacity, LastUsed = -1 });
    }

    public void AddRow(int supply) =>
        rows.Add(
            new()
            {
                Supply = supply,
                FirstArc = arcs.Count,
                EndArc = arcs.Count,
            }
        );

    /// <summary>Adds an arc from the last row added.</summary>
    public void AddArc(int column, int capacity, double weight)
    {
        arcs.Add(
            new()
            {
                Row = rows.Count - 1,
                Column = column,
                Capacity = capacity,
                Weight = weight,
                PreviousUsed = Arc.Unused,
            }
        );
        CollectionsMarshal.AsSpan(rows)[^1].EndArc++;
    }

    /// <returns>False if some supply cannot be sent.</returns>
    public bool Solve()
    {
        var all = Arcs;
        for (var index = 0; index < rows.Count; index++)
        {
            ref var row = ref CollectionsMarshal.AsSpan(rows)[index];
            Steps += 4 * (row.EndArc - row.FirstArc);
            all[row.FirstArc..row.EndArc].Sort();

            // Until a full column is in the way, the row's best arcs are its longest paths.
            for (var arc = row.FirstArc; arc < row.EndArc && row.Supply > 0; arc++)
            {
                var wanted = Math.Min(row.Supply, all[arc].Capacity);
                var sent = Math.Min(wanted, columns[all[arc].Column].Room);
                Send(arc, sent);
                columns[all[arc].Column].Room -= sent;
                row.Supply -= sent;
                if (sent < wanted)
                {
                    break;
                }
            }

            while (row.Supply > 0)
            {
                if (!Augment(index))
                {
                    return false;
                }
            }
        }

        return true;
    }

    private bool Augment(int source)
    {
        var all = Arcs;
        var nodes = CollectionsMarshal.AsSpan(rows);
        var last = LongestPath(source);
        if (last < 0)
        {
            return false;
        }

        var amount = Math.Min(nodes[source].Supply, Math.Min(columns[all[last].Column].Room, all[last].Spare));
        for (var row = all[last].Row; row != source; row = all[nodes[row].Taker].Row)
        {
            amount = Math.Min(amount, Math.Min(all[nodes[row].Yielded].Flow, all[nodes[row].Taker].Spare));
        }

        Send(last, amount);
        for (var row = all[last].Row; row != source; row = all[nodes[row].Taker].Row)
        {
            Send(nodes[row].Yielded, -amount);
            Send(nodes[row].Taker, amount);
        }

        columns[all[last].Column].Room -= amount;
        nodes[source].Supply -= amount;
        return true;
    }

    /// <summary>
    /// Bellman-Ford over rows: a row reaches another by taking its place in a full column. Returns the path's last arc, or -1.
    /// </summary>
    private int LongestPath(int source)
    {
        var all = Arcs;
        var nodes = CollectionsMarshal.AsSpan(rows);
        for (var row = 0; row <= source; row++)
        {
            (nodes[row].Gain, nodes[row].Scale) = (row == source ? 0 : double.NegativeInfinity, 0);
        }

        var (last, best) = (-1, double.NegativeInfinity);
        queue.Enqueue(source);
        while (queue.TryDequeue(out var row))
        {
            nodes[row].IsQueued = false;
            for (var arc = nodes[row].FirstArc; arc < nodes[row].EndArc; arc++, Steps++)
            {
                if (all[arc].Spare == 0)
                {
                    continue;
                }

                var gain = nodes[row].Gain + all[arc].Weight;
                if (columns[all[arc].Column].Room > 0)
                {
                    // Arcs are sorted, so no later one of this row does better, directly or by displacing another row.
                    if (gain > best)
                    {
                        (last, best) = (arc, gain);
                    }

                    break;
                }

                for (var used = columns[all[arc].Column].LastUsed; used >= 0; used = all[used].PreviousUsed)
                {
                    ref var other = ref nodes[all[used].Row];

                    // Without a margin, rounding could make a cycle of equal swaps look like a gain.
                    var scale = nodes[row].Scale + Math.Abs(all[arc].Weight) + Math.Abs(all[used].Weight);
                    if (all[used].Flow > 0 && all[used].Row != source && gain - all[used].Weight > other.Gain + (1e-13 * scale))
                    {
                        (other.Gain, other.Scale, other.Taker, other.Yielded) = (gain - all[used].Weight, scale, arc, used);
                        if (!other.IsQueued)
                        {
                            other.IsQueued = true;
                            queue.Enqueue(all[used].Row);
                        }
                    }
                }
            }
        }

        return last;
    }

    private void Send(int index, int amount)
    {
        ref var arc = ref Arcs[index];
        arc.Flow += amount;
        Weight += amount * arc.Weight;
        if (arc.PreviousUsed == Arc.Unused)
        {
            (arc.PreviousUsed, columns[arc.Column].LastUsed) = (columns[arc.Column].LastUsed, index);
        }
    }

    public struct Arc : IComparable<Arc>
    {
        public const int Unused = -2;

        public int Row;
        public int Column;
        public int Capacity;
        public int Flow;
        public double Weight;

        /// <summary>Links the arcs of one column that have carried flow.</summary>
        public int PreviousUsed;

        public readonly int Spare => Capacity - Flow;

        public readonly int CompareTo(Arc other) => other.Weight.CompareTo(Weight);
    }

    private struct Row
    {
        public int Supply;
        public int FirstArc;
        public int EndArc;
        public double Gain;
        public double Scale;
        public int Taker;
        public int Yielded;
        public bool IsQueued;
    }

    private struct Column
    {
        public int Room;
        public int LastUsed;
    }
}
