using Espp.Operator.Cycles;
using Espp.Operator.Kube;
using Espp.Operator.Reporting;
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

    /// <summary>Binds a pod, and finds out what became of it if the answer leaves a doubt.</summary>
    /// <returns>Why the pod is not bound there, or null.</returns>
    public static async Task<string?> BindAsync(Term term, Binding binding)
    {
        var (pod, path) = (binding.Pod, Paths.Pod(binding.Pod.Key));
        var reply = await term.Api.PostAsync(
            $"{path}/binding",
            new
            {
                ApiVersion = "v1",
                Kind = "Binding",
                Metadata = new
                {
                    pod.Name,
                    pod.Namespace,
                    pod.Uid,
                    binding.Annotations,
                },
                Target = new
                {
                    ApiVersion = "v1",
                    Kind = "Node",
                    Name = binding.Node,
                },
            },
            term.Ending
        );
        Instruments.CountAction(ActionType.Bind, reply.IsSuccess);
        if (reply.IsSuccess)
        {
            return null;
        }

        // An earlier attempt may have got through, and the room stays reserved until that is known.
        Reply reread;
        while ((reread = await term.Api.GetAsync(path, term.Ending)).IsTransient)
        {
            await term.Delay(term.Options.Tick);
        }

        return reread.IsSuccess && (string?)reread.Json?["spec"]?["nodeName"] == binding.Node
            ? null
            : $"binding {pod.Name} failed: {reply.Error}";
    }

    public void Send(IEnumerable<Command> commands)
    {
        var unseen = new UnseenServices(term);
        foreach (var command in commands)
        {
            term.Spawn("an action", () => command switch
                {
                    BindSet bind => BindSetAsync(bind, unseen),
                    EvictAll evict => EvictAllAsync(evict.Evictions),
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
                if (
                    (
                        obstacle
                        ?? await throttle.RunAsync(() =>
                            binding.Pod.SchedulerName == Names.Scheduler ? BindAsync(term, binding) : WakeAsync(binding)
                        )
                    ) is
                    { } error
                )
                {
                    term.Fail(binding.Tag, error);
                }
            })
        );
    }

    private async Task<string?> WakeAsync(Binding binding)
    {
        var patch = new
        {
            Metadata = new { binding.Pod.Uid, Annotations = new Dictionary<string, string> { [Names.GrantAnnotation] = binding.Tag } },
        };
        var reply = await term.Api.PatchAsync(Paths.Pod(binding.Pod.Key), patch, term.Ending);
        if (!reply.IsSuccess)
        {
            // The grant stands, as kube-scheduler may be binding the pod already.
            term.Log.RequestFailed(Paths.Pod(binding.Pod.Key), reply.Error);
        }

        return null;
    }

    /// <summary>The dry run meets what the budgets do not foretell, such as a webhook, before any pod is lost.</summary>
    private async Task EvictAllAsync(IReadOnlyList<Eviction> evictions)
    {
        if (
            evictions.Count > 1
            && (await Task.WhenAll(evictions.Select(eviction => EvictAsync(eviction.Pod, dryRun: true)))).FirstOrDefault(error =>
                error is not null
            )
                is { } refusal
        )
        {
            evictions.ToList().ForEach(eviction => term.Fail(eviction.Tag, refusal));
            return;
        }

        await Task.WhenAll(
            evictions.Select(async eviction =>
            {
                var error = await EvictAsync(eviction.Pod, dryRun: false);
                Instruments.CountAction(ActionType.Evict, error is null);
                if (error is not null)
                {
                    term.Fail(eviction.Tag, error);
                    return;
                }

                await Events.RecordAsync(
                    term,
                    (ClusterObject?)eviction.Service ?? eviction.Pod,
                    "Evicted",
                    $"pod {eviction.Pod.Name}: {eviction.Reason}",
                    isWarning: true
                );
            })
        );
    }

    private async Task<string?> EvictAsync(Pod pod, bool dryRun)
    {
        var (path, body) = (
            Paths.Pod(pod.Key),
            new
            {
                ApiVersion = "policy/v1",
                Kind = "Eviction",
                Metadata = new { pod.Name, pod.Namespace },
                DeleteOptions = new { Preconditions = new { pod.Uid }, DryRun = dryRun ? (string[])["All"] : null },
            }
        );
        for (var attempt = 1; ; attempt++)
        {
            var reply = await throttle.RunAsync(() =>
                term.Api.PostAsync($"{path}/eviction{(dryRun ? "?dryRun=All" : "")}", body, term.Ending)
            );
            if (reply.IsSuccess || reply.IsNotFound)
            {
                return null;
            }

            // A conflict is a successor under the same name, or a busy budget, which is worth another try: the rest of the set is going.
            if (!reply.IsConflict || attempt == 3)
            {
                return $"evicting {pod.Name} was refused: {reply.Error}";
            }

            if ((string?)(await term.Api.GetAsync(path, term.Ending)).Json?["metadata"]?["uid"] is { } uid && uid != pod.Uid)
            {
                return null;
            }
        }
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
