using System.Collections.Immutable;
using Espp.Placement.Api;
using Espp.Placement.Objects;

namespace Espp.Placement.Cluster;

/// <summary>The pods that join each PodGroup, whoever schedules them and whether or not they have ended.</summary>
internal sealed class GroupMembers(ImmutableDictionary<SetKey, ImmutableDictionary<ObjectKey, Pod>> byGroup)
{
    public static GroupMembers None { get; } = new([]);

    public IEnumerable<Pod> Of(PodGroup group) => byGroup.GetValueOrDefault(SetKey.Group(group.Api, group.Key))?.Values ?? [];

    public GroupMembers Without(Pod? pod)
    {
        if (pod is null || SetKey.GroupOf(pod) is not { } group)
        {
            return this;
        }

        var rest = byGroup[group].Remove(pod.Key);
        return new(rest.IsEmpty ? byGroup.Remove(group) : byGroup.SetItem(group, rest));
    }

    public GroupMembers With(Pod? pod) =>
        pod is not null && SetKey.GroupOf(pod) is { } group
            ? new(byGroup.SetItem(group, (byGroup.GetValueOrDefault(group) ?? []).SetItem(pod.Key, pod)))
            : this;
}
