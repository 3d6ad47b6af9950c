using System.Globalization;
using System.Text.Json.Nodes;
using Espp.Operator.Configuration;
using Microsoft.Extensions.Logging;

namespace Espp.Operator.Kube;

/// <summary>
/// Leader election on a Lease. KubernetesClient's elector is not used: it stays "leader" after a failed renewal,
/// never releases, cannot take a released Lease, and times with the wall clock.
/// </summary>
internal sealed class LeaderLease(KubeConnection connection, OperatorOptions options, ILogger log)
{
    private const string Name = "espp";

    // A lease that ran out this long ago is taken at once, on the bet that no two clocks differ by more.
    private static readonly TimeSpan ClockSkew = TimeSpan.FromMinutes(2);

    private readonly KubeApi api = new(connection, options.Time, log: log);
    private readonly TimeProvider time = options.Time;
    private readonly string leases = Paths.Leases(options.LeaseNamespace ?? connection.Namespace);
    private readonly string identity = $"{Environment.MachineName}_{Guid.NewGuid():N}";
    private (string? Version, long At) observed;
    private long renewedAt;
    private volatile bool isHolder;

    /// <summary>False well before another candidate may take over, even if this process was paused.</summary>
    public bool IsHeld => isHolder && time.GetElapsedTime(Interlocked.Read(ref renewedAt)) < RenewDeadline;

    private TimeSpan RenewDeadline => options.LeaseDuration * 2 / 3;

    private TimeSpan RetryPeriod => options.LeaseDuration / 7.5;

    public async Task AcquireAsync(CancellationToken cancellation)
    {
        while (!await TryAcquireAsync(cancellation))
        {
            await Task.Delay(RetryPeriod, time, cancellation);
        }
    }

    /// <summary>Renews the lease, and returns when it is lost.</summary>
    public async Task HoldAsync(CancellationToken cancellation)
    {
        while (IsHeld)
        {
            await Task.Delay(RetryPeriod, time, cancellation);
            if (IsHeld)
            {
                await TryAsync(RenewDeadline - time.GetElapsedTime(renewedAt), ClaimAsync, cancellation);
            }
        }

        isHolder = false;
    }

    public Task<bool> TryAcquireAsync(CancellationToken cancellation) => TryAsync(RenewDeadline, ClaimAsync, cancellation);

    /// <summary>Lets the next leader start without waiting the lease out.</summary>
    public Task ReleaseAsync()
    {
        isHolder = false;
        return TryAsync(
            RetryPeriod,
            async cancellation =>
            {
                if (
                    (await api.GetAsync($"{leases}/{Name}", cancellation)).Json is not JsonObject lease
                    || (string?)lease["spec"]?["holderIdentity"] != identity
                )
                {
                    return false;
                }

                lease["spec"]!["holderIdentity"] = "";
                return (await api.PutAsync($"{leases}/{Name}", lease, cancellation)).IsSuccess;
            },
            CancellationToken.None
        );
    }

    private async Task<bool> TryAsync(TimeSpan limit, Func<CancellationToken, Task<bool>> attempt, CancellationToken cancellation)
    {
        using var timeout = new CancellationTokenSource(limit > TimeSpan.Zero ? limit : TimeSpan.Zero, time);
        using var either = CancellationTokenSource.CreateLinkedTokenSource(cancellation, timeout.Token);
        try
        {
            return await attempt(either.Token);
        }
        catch (OperationCanceledException) when (!cancellation.IsCancellationRequested)
        {
            log.LeaseFailed(leases, "the API server did not answer in time");
            return false;
        }
    }

    private async Task<bool> ClaimAsync(CancellationToken cancellation)
    {
        var started = time.GetTimestamp();
        var reply = await api.GetAsync($"{leases}/{Name}", cancellation);
        if (reply.IsSuccess || reply.IsNotFound)
        {
            var lease = reply.IsSuccess
                ? reply.Json!
                : new JsonObject
                {
                    ["apiVersion"] = "coordination.k8s.io/v1",
                    ["kind"] = "Lease",
                    ["metadata"] = new JsonObject { ["name"] = Name },
                };
            var spec = lease["spec"] ??= new JsonObject();
            var holder = (string?)spec["holderIdentity"];

            // Whoever held the lease meanwhile may have written, so a leader that finds its name gone starts afresh.
            if (holder != identity && (isHolder || (!string.IsNullOrEmpty(holder) && !HasExpired(lease))))
            {
                isHolder = false;
                return false;
            }

            // MicroTime demands exactly six digits.
            var now = time.GetUtcNow().ToString("yyyy-MM-dd'T'HH:mm:ss.ffffff'Z'", CultureInfo.InvariantCulture);
            if (holder != identity)
            {
                (spec["holderIdentity"], spec["acquireTime"], spec["leaseTransitions"]) = (
                    identity,
                    now,
                    ((int?)spec["leaseTransitions"] ?? -1) + 1
                );
            }

            (spec["renewTime"], spec["leaseDurationSeconds"]) = (now, (int)Math.Ceiling(options.LeaseDuration.TotalSeconds));
            reply = await (
                reply.IsSuccess ? api.PutAsync($"{leases}/{Name}", lease, cancellation) : api.PostAsync(leases, lease, cancellation)
            );
        }

        if (reply.IsSuccess)
        {
            Interlocked.Exchange(ref renewedAt, started);
            isHolder = true;
        }
        else if (!reply.IsConflict)
        {
            log.LeaseFailed(leases, reply.Error);
        }

        return reply.IsSuccess;
    }

    private bool HasExpired(JsonNode lease)
    {
        var version = (string?)lease["metadata"]!["resourceVersion"];
        observed = observed.Version == version ? observed : (version, time.GetTimestamp());
        var duration = TimeSpan.FromSeconds((int?)lease["spec"]!["leaseDurationSeconds"] ?? 0);
        return time.GetElapsedTime(observed.At) > duration
            || (
                DateTimeOffset.TryParse((string?)lease["spec"]!["renewTime"], CultureInfo.InvariantCulture, out var renewed)
                && time.GetUtcNow() > renewed + duration + ClockSkew
            );
    }
}
