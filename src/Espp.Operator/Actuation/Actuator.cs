using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using Espp.Placement.Plans;

namespace Espp.Operator.Actuation;

/// <summary>Carries out a plan's commands: binds, evictions and live migrations. It reports failures only.</summary>
internal sealed class Actuator(RoleContext role)
{
    private const int RequestsAtOnce = 64;
    private static readonly TimeSpan LongestBacklogWait = TimeSpan.FromSeconds(30);

    private readonly Throttle throttle = new(RequestsAtOnce, role.Ending);

    public ClaimKeeper Claims => field ??= new(role, throttle);

    public bool HasBacklog => throttle.HasBacklog;

    public void Send(IEnumerable<ActuatorCommand> commands)
    {
        var unseen = new UnseenServices(role);
        foreach (var command in commands)
        {
            if (command is BindSet set)
            {
                role.Spawn("an action", Claims.Prepare(set, allocate => BindSetAsync(set, unseen, allocate)));
                continue;
            }

            role.Spawn("an action", () => command switch
            {
                EvictAll evict => new Evictions(role, throttle).EvictAllAsync(evict.Evictions),
                StartMigration start => MigrateAsync(start),
                CancelMigration cancel => role.Api.DeleteAsync(
                    $"{Paths.Migrations(cancel.Migration.Namespace)}/{cancel.Migration.Name}",
                    null,
                    role.Ending
                ),
                _ => throw new ArgumentOutOfRangeException(nameof(commands)),
            });
        }
    }

    /// <summary>For writes that can wait: completes once no bind is queued, or they have waited long enough.</summary>
    public async Task BacklogClearedAsync()
    {
        for (var until = role.Now + LongestBacklogWait; HasBacklog && role.Now < until;)
        {
            await role.Delay(role.Options.Tick / 5);
        }
    }

    private async Task BindSetAsync(BindSet set, UnseenServices unseen, Func<Task<string?>> allocate)
    {
        var obstacle = set.Set.Kind == SetKind.ElasticService ? null : await unseen.ObstacleAsync(set.Bindings[0].Pod);
        obstacle ??= set.Claims.Count == 0 ? null : await new VolumeBinder(role).PrepareAsync(set);
        obstacle ??= await allocate();
        await Task.WhenAll(
            set.Bindings.Select(async binding =>
            {
                var error = obstacle ?? await throttle.RunAsync(() => BindOrWakeAsync(binding));
                if (error is not null)
                {
                    role.Fail(binding.Tag, error);
                }
            })
        );
    }

    private async Task<string?> BindOrWakeAsync(Binding binding)
    {
        if (binding.Pod.IsOurs)
        {
            return await Binds.BindAsync(role, binding);
        }

        await Binds.WakeAsync(role, binding.Pod, binding.Tag);
        return null;
    }

    private async Task MigrateAsync(StartMigration migration)
    {
        var (launcher, target) = (migration.Launcher, migration.Target);
        var reply = await role.Api.PostAsync(
            Paths.Migrations(launcher.Namespace),
            new
            {
                ApiVersion = "kubevirt.io/v1",
                Kind = "VirtualMachineInstanceMigration",
                Metadata = new { Name = migration.Tag, launcher.Namespace },
                Spec = new
                {
                    VmiName = launcher.VirtualMachine,
                    AddedNodeSelector = target.Labels.Where(label => label.Key == Node.HostnameLabel).ToDictionary(),
                },
            },
            role.Ending
        );
        Instruments.CountAction(ActionType.Migrate, reply.IsSuccess || reply.IsConflict);
        if (!reply.IsSuccess && !reply.IsConflict)
        {
            role.Fail(migration.Tag, $"the live migration of {launcher.VirtualMachine} was refused: {reply.Error}");
        }
    }
}
