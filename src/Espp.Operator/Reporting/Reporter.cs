using Espp.Operator.Actuation;
using Espp.Operator.Runtime;
using Espp.Placement.Api;
using Espp.Placement.Common;
using Espp.Placement.Reporting;
using Espp.Placement.Sets;

namespace Espp.Operator.Reporting;

/// <summary>Brings statuses, ledgers and pending reasons in line with the latest cycle. It runs beside the cycle, and behind its binds.</summary>
/// <param name="afterBinds">Completes when a write that can wait may go.</param>
internal sealed class Reporter(RoleContext role, OperatorState state, Func<Task> afterBinds, PodController pods, Autoscaler autoscaler)
{
    private const int WritesAtOnce = 8;

    // After this many writes the rest are worked out again, from a newer cycle.
    private const int WritesPerPass = 200;
    private const int TicksBetweenReviews = 60;

    private readonly Throttle throttle = new(WritesAtOnce, role.Ending);
    private readonly StatusWriter writer = new(role);
    private readonly Dictionary<SetKey, Review> reviews = [];
    private (object? Cluster, int Surroundings, DateTimeOffset NextDue) lastPass;

    /// <summary>Makes one pass, and returns when the next is due.</summary>
    public async Task ReportAsync()
    {
        var nextCycle = state.Next;
        await afterBinds();
        var started = role.Options.Time.GetTimestamp();
        var view = state.View;
        var writes = view is null ? [] : Pass(view);
        if (view is not null && writes.Count == 0)
        {
            state.ReporterIdleAt = view.Context.Now;
        }

        var thinking = role.Options.Time.GetElapsedTime(started);
        await Task.WhenAll(writes.Select(write => throttle.RunAsync(() => SendAsync(write.Review, write.Send))));

        // Explaining never takes more than a fifth of a core.
        await role.Delay(Durations.Longer(role.Options.Tick / 10, thinking * 4));
        if (writes.Count < WritesPerPass)
        {
            await nextCycle.WaitAsync(role.Ending);
        }
    }

    private async Task<bool> SendAsync(Review review, Func<Task<bool>> send)
    {
        await afterBinds();
        var isDone = await send();
        if (!isDone)
        {
            review.Retry(role.Now + role.Options.Tick);
            lastPass = default;
        }

        return isDone;
    }

    private List<(Review Review, Func<Task<bool>> Send)> Pass(CycleView view)
    {
        var (context, errors) = (view.Context, pods.Errors);
        var (cluster, now) = (context.Cluster, context.Now);

        // What a waiting set's reason depends on, beyond the set itself.
        var surroundings = context.Plans.Aggregate(
            HashCode.Combine(cluster.Version, view.Blocked, errors, context.Backoffs),
            (hash, plan) => HashCode.Combine(hash, plan.Name, plan.Phase)
        );
        var writes = new List<(Review, Func<Task<bool>>)>();
        if (ReferenceEquals(cluster, lastPass.Cluster) && surroundings == lastPass.Surroundings && now < lastPass.NextDue)
        {
            return writes;
        }

        var deadNodes = cluster
            .Nodes.Values.Where(load => !load.Node.Ready)
            .Aggregate(0, (hash, load) => HashCode.Combine(hash, load.Node.Name));
        var reasons = new WaitReasons(context, view.Blocked, errors);
        var waits = state.Waits.RemoveRange(state.Waits.Keys.Where(key => !cluster.Sets.ContainsKey(key))).ToBuilder();
        var nextDue = DateTimeOffset.MaxValue;
        reviews.RemoveWhere((key, _) => !cluster.Sets.ContainsKey(key));
        foreach (var set in cluster.Sets.Values.TakeWhile(_ => writes.Count < WritesPerPass))
        {
            var review = reviews.GetOrAdd(set.Key);
            review.FirstSeen ??= now;
            var inputs = HashCode.Combine(deadNodes, waits.ContainsKey(set.Key) || errors.ContainsKey(set.Key) ? surroundings : 0);
            if (!ReferenceEquals(review.Set, set) || review.Inputs != inputs || now >= review.Due)
            {
                var wait = reasons.For(set);
                waits.Remove(set.Key);
                if (wait is not null)
                {
                    waits[set.Key] = wait;
                }

                (review.Set, review.Inputs, review.Due) = (
                    set,
                    HashCode.Combine(deadNodes, wait is null ? 0 : surroundings),
                    now + ReviewAfter(set, IsFleeting(wait, review, now))
                );
                writes.AddRange(ScheduleWrites(set, wait, review, view).Select(send => (review, send)));
            }

            nextDue = review.Due < nextDue ? review.Due : nextDue;
        }

        state.Waits = waits.ToImmutable();
        lastPass = writes.Count < WritesPerPass ? (cluster, surroundings, nextDue) : default;
        return writes;
    }

    /// <summary>Its pods are being bound, or it is new and they are still being created.</summary>
    private bool IsFleeting(Wait? wait, Review review, DateTimeOffset now) =>
        wait?.Reason == Wait.Binding || (wait?.Reason == Wait.WaitingForPods && now < review.FirstSeen + role.Options.Tick);

    private TimeSpan ReviewAfter(PodSet set, bool isFleeting) =>
        isFleeting || set.Components.Any(component => component.Spec?.Elasticity is not null)
            ? role.Options.Tick
            : Durations.Shorter(role.Options.Tick * TicksBetweenReviews, role.Options.LedgerCheckpoint);

    private List<Func<Task<bool>>> ScheduleWrites(PodSet set, Wait? wait, Review review, CycleView view)
    {
        List<Func<Task<bool>>> writes = [];

        // That is over in a moment, and saying so would double the writes.
        if (IsFleeting(wait, review, view.Context.Now))
        {
            return writes;
        }

        var isPassing = wait is { Reason: Wait.WaitingForPods, IsTenantsOwn: false };
        if (set.Service is { IsDeleting: false } service && review.WrittenOn != service.ResourceVersion)
        {
            var status = ServiceReport.Status(set, wait, view.Context, autoscaler.Decide(set, view.Context.Now));
            var checkpoint = Durations.Longer(role.Options.LedgerCheckpoint, role.Options.Tick * view.Context.Cluster.Sets.Count);
            Func<Task<bool>>? write =
                Scaling.CopyForScale(service) is { } scale ? () => writer.WriteScaleAsync(service, scale)
                : ServiceReport.IsWorthWriting(service.Status, status, checkpoint)
                    ? () => writer.WriteStatusAsync(service, status, announce: !isPassing)
                : null;
            if (write is not null)
            {
                review.WrittenOn = service.ResourceVersion;
                writes.Add(write);
            }
        }

        foreach (var pod in set.Pending.Where(pod => wait is not null && !isPassing && StatusWriter.NeedsCondition(pod, wait)))
        {
            writes.Add(() => writer.WriteConditionAsync(pod, wait!, announce: set.Service is null));
        }

        return writes;
    }

    /// <summary>What a set looked like when it was last reported on.</summary>
    private sealed class Review
    {
        public PodSet? Set { get; set; }

        public DateTimeOffset? FirstSeen { get; set; }

        public int Inputs { get; set; }

        public DateTimeOffset Due { get; set; }

        /// <summary>The version of the service that a write was sent for. Until the cache moves on, another would only conflict.</summary>
        public string? WrittenOn { get; set; }

        public void Retry(DateTimeOffset at) => (Due, WrittenOn) = (at, null);
    }
}
