using Espp.Simulator.Replay.Workloads;

namespace Espp.Cli.Tests.Simulate;

public class TraceReaderTests
{
    /// <summary>Made up, in the trace's format.</summary>
    internal const string Sample = """
        instance_sn,role,app_name,cpu_request,gpu_request,memory_request,max_instance_per_node,creation_time,deletion_time
        i0,HN,ads,8,1,40.5,2,,
        i1,CN,ads,64,0,320.0,-1,3600.0,90000.0

        """;

    public static TheoryData<string> Spellings =>
        [
            Sample,
            Sample.ReplaceLineEndings("\r\n") + ",,,,,,,,\r\n\r\n",
            "sep=;\n" + Sample.Replace(',', ';').Replace('.', ','),
            "Exported trace\n\n"
                + Sample
                    .Replace(',', '\t')
                    .Replace("app_name", " APP_NAME ", StringComparison.Ordinal)
                    .Replace("ads", "\"ads\"", StringComparison.Ordinal),
        ];

    [Theory]
    [MemberData(nameof(Spellings))]
    public void It_reads_the_trace_however_it_was_saved(string text) =>
        Assert.Equal(
            [
                new("ads", "HN", WorkloadOptions.Size(8, 40.5, 1), 2, 0, double.PositiveInfinity),
                new TracedInstance("ads", "CN", WorkloadOptions.Size(64, 320, 0), 0, 3600, 90000),
            ],
            TraceReader.Read(text)
        );

    [Theory]
    [InlineData("64,0", "many,0", "line 3: cpu_request: \"many\" is not a plain number")]
    [InlineData("8,1", "8,0.5", "line 2: gpu_request: \"0.5\" is not a whole number")]
    [InlineData("90000.0", "60.0", "line 3: deletion_time: \"60.0\" is not a plain number from 3600")]
    [InlineData(",90000.0", "", "line 3: deletion_time: the line ends before this field")]
    [InlineData("320.0", "320,0", "line 3: it has 10 fields, and the header 9")]
    [InlineData("gpu_request", "gpus", "line 1: the header must name the column gpu_request")]
    [InlineData("app_name", "name", "this is not disaggregated_DLRM_trace.csv")]
    public void A_fault_is_named_with_its_line_and_column(string right, string wrong, string message) =>
        Assert.StartsWith(
            message,
            Assert.Throws<FormatException>(() => TraceReader.Read(Sample.Replace(right, wrong, StringComparison.Ordinal))).Message,
            StringComparison.Ordinal
        );
}
