using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Harness;

/// <summary>Watches one kind for the length of a scenario, and reports each change in order.</summary>
internal sealed class Follower : IAsyncDisposable
{
    private readonly CancellationTokenSource stop = new();
    private readonly Task following;

    public Follower(ClusterApi api, ResourceKind kind, Action<StoreChange> report, string labelSelector = "", string? ns = null)
    {
        var watch = new ApiRequest("GET", $"{kind.Path(ns)}?watch=true&labelSelector={labelSelector}");
        var reply = api.Send(watch);
        var events = reply.Events ?? throw new InvalidOperationException($"{watch} was refused with {reply.Code}.");
        following = Task.Run(() => FollowAsync(events, kind, report));
    }

    public async ValueTask DisposeAsync()
    {
        await stop.CancelAsync();
        await following;
        stop.Dispose();
    }

    private async Task FollowAsync(Stream events, ResourceKind kind, Action<StoreChange> report)
    {
        var known = new Dictionary<string, StoredObject>();
        using var lines = new StreamReader(events);
        try
        {
            while (await lines.ReadLineAsync(stop.Token) is { } line && JsonNode.Parse(line) is { } next && next.Text("type") != "ERROR")
            {
                var seen = new StoredObject(kind, next["object"]!.AsObject());
                report(next.Text("type") == "DELETED" ? new(seen, null) : new(known.GetValueOrDefault(seen.Uid), seen));
                known[seen.Uid] = seen;
            }
        }
        catch (OperationCanceledException) when (stop.IsCancellationRequested) { }
    }
}
