using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Backends;

/// <summary>The flags that switch on what the scenarios need and a version of Kubernetes has, but not by default.</summary>
internal sealed record AlphaFeatures(string[] ApiServerFlags, string[] ControllerFlags)
{
    private const string PodGroupGate = "--feature-gates=GenericWorkload=true";

    /// <summary>A server does not start with a gate or an API version that it does not know, so each version gets only its own.</summary>
    public static async Task<AlphaFeatures> OfInstalledVersionAsync()
    {
        var version = await Tool.Require("kube-apiserver").RunAsync(["--version"]);
        if (!version.Contains("v1.36.", StringComparison.Ordinal))
        {
            return new([], []);
        }

        // The API server gives each PodGroup a finalizer, which this controller removes.
        return new(
            [PodGroupGate, "--runtime-config=scheduling.k8s.io/v1alpha2=true"],
            [PodGroupGate, "--controllers=podgroup-protection-controller,resourceclaim-controller"]
        );
    }
}
