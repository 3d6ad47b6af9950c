namespace Espp.Operator.Configuration;

internal enum OperatorRole
{
    /// <summary>Follows the cluster and writes nothing.</summary>
    Standby,

    Leader,

    /// <summary>Writes plans only, and takes no lease.</summary>
    DryRun,
}
