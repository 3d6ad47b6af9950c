using Espp.Manifests;
using Espp.Operator.Tests.Harness;
using Espp.Operator.Tests.Soak.Rules;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Api;

namespace Espp.Operator.Tests.Soak;

/// <summary>Hands every write to the rules for it. It reads only the API, and shares no code with the operator.</summary>
internal sealed class Referee
{
    private readonly EmbeddedCluster cluster;

    public Referee(EmbeddedCluster cluster, IReadOnlyDictionary<string, Tenant> tenants, TimeProvider time)
    {
        this.cluster = cluster;
        Seen = new(cluster.Store, tenants, time);
        cluster.Changed += Judge;
        cluster.Written += (request, _) => NoteWrite(request);
    }

    public event Action<Violation>? Violated;

    public Observations Seen { get; }

    /// <summary>Checks what must hold once the faults have stopped and the operator has had time.</summary>
    public void JudgeRest() => Report(cluster.Read(_ => new RestRules(Seen).Judge().ToList()));

    public static bool Suspends(StoreChange change) =>
        change is { Before: { } before, After: { } after }
        && after.Kind.Is(ResourceKind.Job)
        && !before.ToJson().IsTrue("spec.suspend")
        && after.ToJson().IsTrue("spec.suspend");

    private void NoteWrite(ApiRequest request)
    {
        if (!Gateway.IsLease(request))
        {
            Seen.RecordWrite();
        }
    }

    private void Judge(StoreChange change, ApiRequest request)
    {
        // Judged on what was known before this change.
        if (request.FromClient && change.Before is { IsBound: true, IsActive: true } victim && change.After is not { IsActive: true })
        {
            Report(new RemovalRules(Seen).Judge(victim, request));
        }

        Seen.Record(change, request.FromClient);
        switch (change)
        {
            case { After: { } job } when Suspends(change):
                Report(new RemovalRules(Seen).JudgeSuspension(job));
                break;
            case { Before.IsBound: false, After: { IsBound: true } pod } when request.FromClient:
                Report(new BindRules(Seen).Judge(pod));
                Report(new QueueRules(Seen).JudgeBind(pod));
                break;
            case { Before: null, After: { } plan } when plan.Kind.Is(ResourceKind.PlacementPlan):
                Report(new PlanRules(Seen).Judge(new(plan)));
                Report(new QueueRules(Seen).JudgePlan(new(plan)));
                break;
            case { Before: { } before, After: { } after } when after.Kind.Is(ResourceKind.ElasticService):
                Report(StatusRules.Judge(before, after));
                break;
        }
    }

    private void Report(IEnumerable<Violation> violations)
    {
        foreach (var violation in violations)
        {
            Violated?.Invoke(violation);
        }
    }
}
