using System.Collections.Concurrent;
using Espp.Simulator.Cluster.Api;
using Espp.Simulator.Cluster.Http;

namespace Espp.Operator.Tests.Harness;

/// <summary>The way from one operator to the cluster. It logs each request, and fails or holds those that the scenario picks.</summary>
internal sealed class Gateway : IAsyncDisposable
{
    private readonly ConcurrentQueue<(ApiRequest Request, DateTimeOffset At)> log = new();
    private readonly ConcurrentQueue<Func<ApiRequest, CancellationToken, Task<Fault>>> rules = new();
    private LoopbackServer server = null!;

    public string Kubeconfig => server.Kubeconfig;

    /// <summary>Every request so far, also those that were failed or are held.</summary>
    public IEnumerable<(ApiRequest Request, DateTimeOffset At)> Log => log;

    /// <summary>The write requests, but for those of the leader election.</summary>
    public List<ApiRequest> Writes => [.. log.Select(entry => entry.Request).Where(request => request.IsWrite && !IsLease(request))];

    public static bool IsBind(ApiRequest request) => request.Path.EndsWith("/binding", StringComparison.Ordinal);

    public static bool IsEviction(ApiRequest request) => request.Path.EndsWith("/eviction", StringComparison.Ordinal);

    public static bool IsLease(ApiRequest request) => request.Path.Contains("/leases", StringComparison.Ordinal);

    /// <param name="account">Reaches the cluster with other credentials than the administrator's.</param>
    public static async Task<Gateway> OpenAsync(TestCluster cluster, HttpMessageHandler? account = null)
    {
        var gateway = new Gateway();
        gateway.server = await LoopbackServer.StartAsync(new FaultInjector(account ?? cluster.CreateHandler(), gateway.ChooseAsync));
        return cluster.Keep(gateway);
    }

    /// <summary>Fails the matching requests, except the first <paramref name="after"/>, until the rule is lifted or has struck <paramref name="times"/>.</summary>
    public Rule Fail(Func<ApiRequest, bool> matches, Fault fault, int after = 0, int times = int.MaxValue)
    {
        var rule = new Rule(matches, after, times);
        rules.Enqueue((request, _) => Task.FromResult(rule.Strikes(request) ? fault : Fault.None));
        return rule;
    }

    /// <summary>Keeps the matching requests, except the first <paramref name="after"/>, waiting until the rule is lifted.</summary>
    public Rule Hold(Func<ApiRequest, bool> matches, int after = 0)
    {
        var rule = new Rule(matches, after, int.MaxValue);
        rules.Enqueue(
            async (request, cancellation) =>
            {
                await (rule.Strikes(request) ? rule.Lifted.WaitAsync(cancellation) : Task.CompletedTask);
                return Fault.None;
            }
        );
        return rule;
    }

    /// <summary>Waits for so many more requests that match.</summary>
    public Task UntilNext(Func<ApiRequest, bool> matches, int count = 1)
    {
        var earlier = log.Count;
        return Eventually(() => Assert.InRange(log.Skip(earlier).Count(entry => matches(entry.Request)), count, int.MaxValue));
    }

    public ValueTask DisposeAsync() => server.DisposeAsync();

    private async ValueTask<Fault> ChooseAsync(ApiRequest request, CancellationToken cancellation)
    {
        log.Enqueue((request, DateTimeOffset.UtcNow));
        foreach (var rule in rules)
        {
            if (await rule(request, cancellation) is var fault and not Fault.None)
            {
                return fault;
            }
        }

        return Fault.None;
    }

    internal sealed class Rule(Func<ApiRequest, bool> matches, int after, int times)
    {
        private readonly TaskCompletionSource lifted = new(TaskCreationOptions.RunContinuationsAsynchronously);
        private int matched;

        public Task Lifted => lifted.Task;

        public void Lift() => lifted.SetResult();

        public Task UntilStruck(int count = 1) => Eventually(() => Assert.InRange(matched - after, count, int.MaxValue));

        public bool Strikes(ApiRequest request) =>
            !Lifted.IsCompleted && matches(request) && Interlocked.Increment(ref matched) - after is > 0 and var strike && strike <= times;
    }
}
