using System.Diagnostics;
using Xunit.Sdk;

namespace Espp.Operator.Tests.Harness;

internal static class Waiting
{
    private static readonly TimeSpan Poll = TimeSpan.FromMilliseconds(100);

    /// <summary>Waits until the assertions pass. The limit is generous, and costs time only when a test fails.</summary>
    public static async Task Eventually(Action assert, TimeSpan? limit = null)
    {
        var waited = Stopwatch.StartNew();
        while (true)
        {
            try
            {
                assert();
                return;
            }
            catch (XunitException) when (waited.Elapsed < (limit ?? TimeSpan.FromSeconds(90)))
            {
                await Task.Delay(Poll, TestContext.Current.CancellationToken);
            }
        }
    }
}
