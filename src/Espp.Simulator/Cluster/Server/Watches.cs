using System.Text.Json.Nodes;
using Espp.Manifests;
using Espp.Placement.Common;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>Open watches, and the recent changes of each kind from which a watch can resume.</summary>
internal sealed class Watches
{
    private const int HistoryLength = 10_000;
    private static readonly TimeSpan BookmarkPeriod = TimeSpan.FromMinutes(1);

    private readonly Dictionary<string, Feed> feeds = [];
    private readonly ObjectStore store;
    private readonly WorkQueue work;

    public Watches(ObjectStore store, WorkQueue work)
    {
        (this.store, this.work) = (store, work);
        store.Changed += Publish;
    }

    public Stream Open(RequestPath requestPath)
    {
        var (feed, watch) = (FeedOf(requestPath.Kind), new Watch(requestPath));
        var since = requestPath.Number("resourceVersion") ?? 0;
        if (since > store.Version)
        {
            throw new ApiException(
                504,
                "Timeout",
                $"Too large resource version: {since}, current: {store.Version}",
                "ResourceVersionTooLarge"
            );
        }

        if (since > 0 && since < feed.Forgotten)
        {
            watch.Expire();
            return watch.Body;
        }

        var missed =
            since == 0
                ? store.All(requestPath.Kind, requestPath.Namespace).Select(stored => new StoreChange(null, stored))
                : feed.History.Where(change => change.Latest.Version > since);
        foreach (var change in missed)
        {
            watch.Report(change);
        }

        feed.Open.Add(watch);
        work.AddAfter(TimeSpan.FromSeconds(requestPath.Number("timeoutSeconds") is > 0 and var seconds ? seconds : 1800), watch.Close);
        if (requestPath.Flag("allowWatchBookmarks"))
        {
            SendBookmarks(watch, requestPath.Kind);
        }

        return watch.Body;
    }

    public void Expire()
    {
        foreach (var feed in store.Kinds.Values.Select(FeedOf))
        {
            feed.Forgotten = store.Version;
            feed.History.Clear();
            feed.Open.ForEach(watch => watch.Expire());
        }
    }

    public void Stall(ResourceKind kind, TimeSpan duration)
    {
        foreach (var watch in FeedOf(kind).Open)
        {
            watch.Stall();
            work.AddAfter(duration, watch.Resume);
        }
    }

    public void CloseAll()
    {
        foreach (var feed in feeds.Values)
        {
            feed.Open.ForEach(watch => watch.Close());
        }
    }

    private void SendBookmarks(Watch watch, ResourceKind kind) => work.AddAfter(BookmarkPeriod, () =>
        {
            if (!watch.IsClosed)
            {
                var bookmark = new JsonObject { ["kind"] = kind.Kind, ["apiVersion"] = kind.ApiVersion }.Set(
                    "metadata.resourceVersion",
                    $"{store.Version}"
                );
                watch.Send("BOOKMARK"u8, bookmark.ToUtf8());
                SendBookmarks(watch, kind);
            }
        });

    private void Publish(StoreChange change)
    {
        var feed = FeedOf(change.Latest.Kind);
        feed.History.Enqueue(change);
        if (feed.History.Count > HistoryLength)
        {
            feed.Forgotten = feed.History.Dequeue().Latest.Version;
        }

        feed.Open.RemoveAll(watch => watch.IsClosed);
        feed.Open.ForEach(watch => watch.Report(change));
    }

    private Feed FeedOf(ResourceKind kind) => feeds.GetOrAdd(kind.Collection);

    private sealed class Feed
    {
        public Queue<StoreChange> History { get; } = new();

        public List<Watch> Open { get; } = [];

        /// <summary>The newest version that is no longer in the history.</summary>
        public long Forgotten { get; set; }
    }
}
