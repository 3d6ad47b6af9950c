using System.Reflection;
using Xunit.Sdk;
using Xunit.v3;

namespace Espp.Operator.Tests.Backends;

/// <summary>A cluster that the scenarios can run on.</summary>
public enum Backend
{
    Embedded,

    /// <summary>etcd, kube-apiserver and kube-controller-manager from the folder <c>KUBEBUILDER_ASSETS</c>.</summary>
    ControlPlane,

    /// <summary>The kind cluster whose kubeconfig is in <c>ESPP_KIND_KUBECONFIG</c>.</summary>
    Kind,

    /// <summary>K3s, started by Testcontainers.</summary>
    K3s,
}

/// <summary>Runs a theory once on each back end that is present. <see cref="BackendTests"/> reports the absent ones.</summary>
public sealed class EveryBackendAttribute : DataAttribute
{
    public override ValueTask<IReadOnlyCollection<ITheoryDataRow>> GetData(MethodInfo testMethod, DisposalTracker disposalTracker)
    {
        var present = Enum.GetValues<Backend>().Where(backend => SharedClusters.WhyAbsent(backend) is null);
        return new([.. present.Select(backend => new TheoryDataRow<Backend>(backend))]);
    }

    public override bool SupportsDiscoveryEnumeration() => true;
}
