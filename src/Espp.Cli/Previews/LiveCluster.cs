using System.Collections.Concurrent;
using System.Text.Json;
using Espp.Cli.Common;
using Espp.Operator.Kube;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Objects.Reading;
using Espp.Placement.Previews;

namespace Espp.Cli.Previews;

/// <summary>Lists what the operator would watch. It sends nothing but GET.</summary>
internal static class LiveCluster
{
    public static async Task<PreviewInput> ReadAsync(PreviewInput input, KubeConnection connection, CancellationToken cancellation)
    {
        var api = new KubeApi(connection, TimeProvider.System, mayWrite: () => false);
        var notes = new ConcurrentQueue<string>();

        async Task<IReadOnlyList<ClusterObject>> ListAsync(ObjectKind kind)
        {
            var isNeeded = kind == KubernetesKinds.Node || kind == KubernetesKinds.Pod;
            try
            {
                var listing = await Listing.OfAsync(api, kind, fault => notes.Enqueue($"Skipped {fault}."), cancellation);
                return listing?.Items ?? (isNeeded ? throw new ClusterAccessException(Listing.NotServed(kind)) : []);
            }
            catch (ClusterAccessException error) when (!isNeeded)
            {
                notes.Enqueue($"The result may be wrong, as a kind is missing from it: {error.Message}.");
                return [];
            }
            catch (Exception error) when (error is ClusterAccessException or JsonException or KeyNotFoundException)
            {
                throw new CommandException(
                    ExitCode.Failed,
                    error is ClusterAccessException
                        ? error.Message
                        : $"cannot list {kind.Plural}: the answer is not a Kubernetes API server's."
                );
            }
        }

        // Nodes go first, so that a server that cannot be reached is tried once and not for every kind.
        var nodes = await ListAsync(KubernetesKinds.Node);
        var others = await Task.WhenAll(ApiKinds.Watched.Where(kind => kind != KubernetesKinds.Node).Select(ListAsync));
        return input with
        {
            Objects = [.. nodes, .. others.SelectMany(items => items)],
            Namespace = connection.Namespace,
            Notes = [.. notes.Order(StringComparer.Ordinal)],
        };
    }
}
