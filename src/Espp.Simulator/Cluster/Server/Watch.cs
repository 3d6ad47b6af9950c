using System.Buffers;
using System.IO.Pipelines;
using Espp.Manifests;
using Espp.Simulator.Cluster.Api;

namespace Espp.Simulator.Cluster.Server;

/// <summary>One client's stream of events, a JSON object to a line.</summary>
internal sealed class Watch(RequestPath requestPath)
{
    // Without back pressure: events are written under the cluster's lock, which must never wait for a client.
    private readonly Pipe pipe = new(new PipeOptions(pauseWriterThreshold: 0, resumeWriterThreshold: 0));
    private int stalls;

    public Stream Body => pipe.Reader.AsStream();

    public bool IsClosed { get; private set; }

    public void Report(StoreChange change)
    {
        var wasSelected = requestPath.Selects(change.Before);
        if (requestPath.Selects(change.After))
        {
            Send(wasSelected ? "MODIFIED"u8 : "ADDED"u8, change.Latest.Utf8);
        }
        else if (wasSelected)
        {
            // An object that leaves the selection is reported with its previous content, at the new version.
            Send(
                "DELETED"u8,
                change.After is null
                    ? change.Latest.Utf8
                    : change.Before!.ToJson().Set("metadata.resourceVersion", $"{change.After.Version}").ToUtf8()
            );
        }
    }

    public void Send(ReadOnlySpan<byte> type, byte[] json)
    {
        if (IsClosed)
        {
            return;
        }

        pipe.Writer.Write("{\"type\":\""u8);
        pipe.Writer.Write(type);
        pipe.Writer.Write("\",\"object\":"u8);
        pipe.Writer.Write(json);
        pipe.Writer.Write("}\n"u8);
        Flush();
    }

    public void Expire()
    {
        Send("ERROR"u8, ApiException.Expired("too old resource version").ToReply().Body);
        Close();
    }

    public void Stall() => stalls++;

    public void Resume()
    {
        stalls--;
        Flush();
    }

    public void Close()
    {
        IsClosed = true;
        pipe.Writer.Complete();
    }

    private void Flush()
    {
        if (IsClosed || stalls > 0)
        {
            return;
        }

        var flush = pipe.Writer.FlushAsync();
        if (flush.IsCompleted && flush.Result.IsCompleted)
        {
            Close();
        }
    }
}
