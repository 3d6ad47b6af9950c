using Espp.Cli.Common;
using Espp.Cli.Demo;

namespace Espp.Cli.Tests;

public class DemoTests
{
    [Fact]
    public async Task The_demo_places_the_examples_explains_what_waits_and_ends()
    {
        using var output = new StringWriter();

        Assert.Equal(ExitCode.Done, await DemoCommand.RunAsync(urls: null, output, TestContext.Current.CancellationToken));

        var acts = output.ToString().Split("\n2. ");
        Assert.Matches(@"training +platinum +17\.47 +gpu-1 gpu-2", acts[0]);
        Assert.Matches(@"render +silver +0\.64( +\w+-\d){4}", acts[0]);
        Assert.Matches("genome +silver .*needs 5 distinct nodes with 12 cpu", acts[0]);
        Assert.Matches("transcode +silver +outbid", acts[0]);
        Assert.Matches(@"launch +platinum +2\.56( +\w+-\d){4}", acts[1]);
        Assert.Matches(@"shop +gold +1\.25( +\w+-\d){5}", acts[1]);
        Assert.Matches("render +silver +outbid", acts[1]);
    }
}
