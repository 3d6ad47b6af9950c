using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Operator.Telemetry;
using Espp.Placement.Api;
using Espp.Placement.Execution;
using Espp.Placement.Objects;

namespace Espp.Operator.Actuation;

/// <summary>Carries out a plan's commands: binds, evictions and live migrations. It reports failures only.</summary>
internal sealed class Actuator(Term term)
{
    private const int RequestsAtOnce = 64;
    private static readonly TimeSpan LongestBacklogWait = TimeSpan.FromSeconds(30);

    private readonly Throttle throttle = new(RequestsAtOnce, term.Ending);

    public bool HasBacklog => throttle.HasBacklog;

    public void Send(IEnumerable<Command> commands)
    {
        var unseen = new UnseenServices(term);
        foreach (var command in commands)
        {
            term.Spawn("an action", () => command switch
                {
                    BindSet bind => BindSetAsync(bind, unseen),
                    EvictAll evict => new Evictions(term, throttle).EvictAllAsync(evict.Evictions),
                    StartMigration start => MigrateAsync(start),
                    CancelMigration cancel => term.Api.DeleteAsync(
                        $"{Paths.Migrations(cancel.Migration.Namespace)}/{cancel.Migration.Name}",
                        null,
                        term.Ending
                    ),
                    _ => throw new ArgumentOutOfRangeException(nameof(commands)),
                });
        }
    }

    /// <summary>For writes that can wait: completes once no bind is queued, or they have waited long enough.</summary>
    public async Task BacklogClearedAsync()
    {
        for (var until = term.Now + LongestBacklogWait; HasBacklog && term.Now < until;)
        {
            await term.Delay(term.Options.Tick / 5);
        }
    }

    private async Task BindSetAsync(BindSet set, UnseenServices unseen)
    {
        var obstacle = set.Set.Kind == SetKind.ElasticService ? null : await unseen.ObstacleAsync(set.Bindings[0].Pod);
        obstacle ??= set.Claims.Count == 0 ? null : await new VolumeBinder(term).PrepareAsync(set);
        await Task.WhenAll(
            set.Bindings.Select(async binding =>
            {
                if ((obstacle ?? await throttle.RunAsync(() => BindOrWakeAsync(binding))) is { } error)
                {
                    term.Fail(binding.Tag, error);
                }
            })
        );
    }

    private async Task<string?> BindOrWakeAsync(Binding binding)
    {
        if (binding.Pod.SchedulerName == Names.Scheduler)
        {
            return await Binds.BindAsync(term, binding);
        }

        await Binds.WakeAsync(term, binding.Pod, binding.Tag);
        return null;
    }

    private async Task MigrateAsync(StartMigration migration)
    {
        var (launcher, target) = (migration.Launcher, migration.Target);
        var reply = await term.Api.PostAsync(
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
            term.Ending
        );
        Instruments.CountAction(ActionType.Migrate, reply.IsSuccess || reply.IsConflict);
        if (!reply.IsSuccess && !reply.IsConflict)
        {
            term.Fail(migration.Tag, $"the live migration of {launcher.VirtualMachine} was refused: {reply.Error}");
        }
    }
}
