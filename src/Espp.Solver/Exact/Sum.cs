namespace Espp.Solver.Exact;

/// <summary>A linear expression over the variables of an <see cref="IntegerProgram"/>.</summary>
internal sealed class Sum
{
    public List<(int Variable, long Factor)> Terms { get; } = [];

    public long Constant { get; private set; }

    public static Sum Of(int variable) => new Sum().Add(variable);

    public static Sum Of(IEnumerable<Sum> parts) => parts.Aggregate(new Sum(), (sum, part) => sum.Add(part));

    public Sum Add(int variable, long factor = 1)
    {
        if (factor != 0)
        {
            Terms.Add((variable, factor));
        }

        return this;
    }

    public Sum Add(Sum other, long factor = 1)
    {
        foreach (var term in other.Terms)
        {
            Add(term.Variable, (long)Int128.Clamp((Int128)term.Factor * factor, -long.MaxValue, long.MaxValue));
        }

        return Plus(other.Constant * factor);
    }

    public Sum Plus(long constant)
    {
        Constant += constant;
        return this;
    }

    public long ValueIn(long[] values) => Constant + Terms.Sum(term => term.Factor * values[term.Variable]);
}
