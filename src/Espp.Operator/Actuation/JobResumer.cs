using System.Collections.Concurrent;
using Espp.Operator.Configuration;
using Espp.Operator.Kube;
using Espp.Operator.Runtime;
using Espp.Placement.Cluster;
using Espp.Placement.Objects;

namespace Espp.Operator.Actuation;

/// <summary>Resumes each Job that we suspended, once its pods are stopping. Its new pods then wait for room like any victim's.</summary>
internal sealed class JobResumer(RoleContext role)
{
    private readonly ConcurrentDictionary<ObjectKey, bool> resuming = new();

    public void Reconcile(ClusterSnapshot cluster)
    {
        foreach (var job in cluster.All<Job>().Where(job => job.IsDueToResume && !resuming.ContainsKey(job.Key)))
        {
            resuming[job.Key] = true;
            role.Spawn("resuming a Job", () => ResumeAsync(job.Key));
        }
    }

    private async Task ResumeAsync(ObjectKey job)
    {
        try
        {
            var error = await Jobs.ResumeAsync(role, job);
            if (error is not null)
            {
                role.Log.RequestFailed(Paths.Job(job), error);
            }

            // Until the watch shows it resumed, it would be read again in every cycle.
            await role.Delay(role.Options.Tick);
        }
        finally
        {
            resuming.TryRemove(job, out _);
        }
    }
}
