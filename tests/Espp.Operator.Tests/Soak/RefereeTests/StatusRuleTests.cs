using Espp.Operator.Tests.Soak.Rules;

namespace Espp.Operator.Tests.Soak.RefereeTests;

public sealed class StatusRuleTests : StagedCluster
{
    [Theory, Catches(Rule.LedgerNeverFalls)]
    public void The_fees_fall(Rule rule)
    {
        WriteStatus(WithLedger(), "{ledger: {fees: 9}}");

        AssertBroken(rule);
    }

    [Theory, Catches(Rule.LedgerNeverFalls)]
    public void The_downtime_falls(Rule rule)
    {
        WriteStatus(WithLedger(), "{ledger: {downtimeSeconds: 59}}");

        AssertBroken(rule);
    }

    [Fact]
    public void A_ledger_may_grow_or_stand_still()
    {
        WriteStatus(WithLedger(), "{ledger: {fees: 11}}");

        AssertLegal();
    }

    private Tenant WithLedger()
    {
        var shop = Add("shop", replicas: 1, cpu: 1);
        WriteStatus(shop, "{ledger: {fees: 10, downtimeSeconds: 60}}");
        return shop;
    }
}
