using System.Text.Json.Nodes;
using Espp.Simulator.Cluster;
using Espp.Simulator.Cluster.Server;

namespace Espp.Operator.Tests.Soak;

/// <summary>Checks the operator's invariants after every write. It shares no code with the operator.</summary>
internal sealed class Referee(ObjectStore store, World world, TimeProvider time)
{
    private readonly Observations seen = new(store, world, time);
    private readonly HashSet<string> plansRobbed = [];
    private readonly HashSet<string> plansGivenUp = [];

    public event Action<string>? Violated;

    public void Judge(Change change, ApiRequest request)
    {
        // Judged on what was known before this change.
        if (request.FromClient && change.Before is { IsBound: true, IsActive: true } victim && change.After is not { IsActive: true })
        {
            JudgeRemoval(victim, request);
        }

        seen.Record(change, request.FromClient);
        switch (change)
        {
            case { Before.IsBound: false, After: { IsBound: true } pod }:
                JudgeBind(pod);
                break;
            case { Before: null, After: { } plan } when plan.Kind.Is(ResourceKind.PlacementPlan):
                JudgeGain(plan.ToJson());
                break;
            case { Before: { } before, After: { } after } when after.Kind.Is(ResourceKind.ElasticService):
                JudgeLedger(before.ToJson(), after.ToJson());
                break;
        }
    }

    /// <summary>
    /// A plan's reservations end when it is given up, which the log tells sooner than its status.
    /// It may not be given up for want of room that the operator itself gave away.
    /// </summary>
    public void JudgeLog(string line)
    {
        if (
            line.Split(' ', 3) is ["Plan", var plan, var news]
            && news.StartsWith("was given up", StringComparison.Ordinal)
            && plansGivenUp.Add(plan)
        )
        {
            Require(
                !plansRobbed.Contains(plan) || !news.Contains("too little", StringComparison.Ordinal),
                $"room that {plan} had reserved went to another set"
            );
        }
    }

    /// <summary>What must hold once the faults have stopped and the operator has had time.</summary>
    public void JudgeRest()
    {
        Require(!Executing().Any(), "a plan was neither finished nor dropped");
        foreach (var tenant in world.Tenants.Values.Where(tenant => !tenant.IsDeleted))
        {
            var (running, size) = (seen.Running(tenant).Count, seen.SizeOf(tenant));
            var isProtected = tenant.HasBudget || tenant.DoNotEvict;
            Require(running == 0 || size >= seen.WholeAt(tenant) || isProtected, $"{tenant} is left partial, with {running} pods");
            Require(size >= tenant.Replicas || !seen.HasRoom(tenant, tenant.Replicas), $"{tenant} waits although it has room");

            var status = store.Get(ResourceKind.ElasticService, World.Namespace, tenant.Name).ToJson().At("status");
            Require(
                status.Items("components").Sum(component => component.Number("bound")) == running,
                $"the status of {tenant} does not count its {running} pods"
            );
        }
    }

    private static IEnumerable<JsonObject> Actions(JsonObject plan, string type) =>
        plan.Items("spec.actions").Where(action => action.Text("type") == type);

    private void JudgeBind(StoredObject pod)
    {
        if (seen.TenantOf(pod) is not { } tenant)
        {
            Require(false, $"{pod} was bound, although it should have been refused");
            return;
        }

        var occupants = seen.Occupants(pod.NodeName);
        Require(seen.Fit(pod.NodeName, occupants), $"{pod} overbooks {pod.NodeName}");
        Require(seen.Accepts(pod.NodeName, tenant), $"{pod} may not run on {pod.NodeName}");
        Require(
            tenant.IsDeleted || occupants.Count(other => seen.TenantOf(other) == tenant) == 1,
            $"{pod} shares {pod.NodeName} with its own set"
        );
        Require(
            tenant.IsDeleted || seen.Running(tenant).Count > 1 || seen.HasRoom(tenant, seen.WholeAt(tenant)),
            $"{pod} was bound before its set had room"
        );

        foreach (var plan in Executing().Where(plan => plan.Text("spec.purpose") == "Optimize"))
        {
            var leaving = Actions(plan, "Evict").Select(action => action.Text("uid")).ToList();
            var due = Actions(plan, "Bind")
                .Where(action => action.Text("node") == pod.NodeName)
                .Select(action => action.Text("uid"))
                .ToList();
            var arriving = store
                .All(ResourceKind.Pod)
                .Where(other => other is { IsBound: false, IsActive: true } && due.Contains(other.Uid));
            if (!seen.Fit(pod.NodeName, occupants.Where(other => other.IsActive && !leaving.Contains(other.Uid)).Concat(arriving)))
            {
                plansRobbed.Add(plan.Text("metadata.name")!);
            }
        }
    }

    private void JudgeRemoval(StoredObject pod, ApiRequest request)
    {
        if (seen.TenantOf(pod) is not { } tenant)
        {
            Require(false, $"{pod} is not managed, and was removed");
            return;
        }

        var keepsEnough = seen.SizeOf(tenant) + seen.LostLately(tenant) >= seen.WholeAt(tenant);
        if (request.Method == "DELETE")
        {
            Require(
                (tenant.Workload == Workload.Template || Tenant.IsSide(pod)) && (keepsEnough || seen.WasShortLately(tenant)),
                $"{pod} was deleted, not evicted, and was no surplus"
            );
            return;
        }

        var plan = Executing().FirstOrDefault(candidate => Actions(candidate, "Evict").Any(action => action.Text("uid") == pod.Uid));
        Require(JsonNode.Parse(request.Body).Text("deleteOptions.preconditions.uid") == pod.Uid, $"{pod} was evicted without its UID");
        Require(plan is not null, $"{pod} was evicted outside a running plan");
        if (plan.Text("spec.purpose") == "Release")
        {
            Require(keepsEnough || seen.WasShortLately(tenant), $"{pod} was released from a set that was whole");
        }
        else if (plan.Text("spec.purpose") == "Optimize")
        {
            var isMove = Actions(plan!, "Bind").Any(action => action.Text("replaces") == pod.Uid);
            Require(
                !tenant.DoNotEvict && (isMove ? !tenant.NeverMoves : tenant.IsPreemptible),
                $"{pod} is protected, and was {(isMove ? "moved" : "preempted")}"
            );
        }
    }

    /// <summary>Prices a plan generously: every set that it adds to counts in full, and only whole victims count against it.</summary>
    private void JudgeGain(JsonObject plan)
    {
        // To a stale cache, the pods of a deleted service look like lone pods. They have no price here.
        if (
            plan.Text("spec.purpose") != "Optimize"
            || plan.Items("spec.actions").Any(action => action.Text("set")!.StartsWith("Pod/", StringComparison.Ordinal))
        )
        {
            return;
        }

        Tenant TenantIn(JsonObject action) => world.Tenants[action.Text("set")!.Split('/')[^1]];
        var moved = Actions(plan, "Bind").Select(action => action.Text("replaces")).ToHashSet();
        var gained = Actions(plan, "Bind")
            .Where(action => action["replaces"] is null)
            .Select(TenantIn)
            .Distinct()
            .Sum(tenant => tenant.Price * ((tenant.SizesSince(seen.Horizon).Max() * tenant.Cpu) + tenant.SideCpu));
        var lost = Actions(plan, "Evict")
            .Where(action => !moved.Contains(action.Text("uid")) && !seen.WasShortLately(TenantIn(action)))
            .Sum(action => TenantIn(action).Price * (action.Text("component") == "side" ? TenantIn(action).SideCpu : TenantIn(action).Cpu));
        Require(gained > lost, $"{plan.Text("metadata.name")} gives up {lost} an hour for {gained}");
    }

    private void JudgeLedger(JsonObject before, JsonObject after)
    {
        foreach (var field in (string[])["status.ledger.fees", "status.ledger.downtimeSeconds"])
        {
            Require(
                (after.At(field)?.GetValue<double>() ?? 0) >= (before.At(field)?.GetValue<double>() ?? 0),
                $"{field} of {after.Text("metadata.name")} fell"
            );
        }
    }

    private IEnumerable<JsonObject> Executing() =>
        store.All(ResourceKind.PlacementPlan).Where(plan => plan.Phase is "" or "Executing").Select(plan => plan.ToJson());

    private void Require(bool holds, string violation)
    {
        if (!holds)
        {
            Violated?.Invoke(violation);
        }
    }
}
