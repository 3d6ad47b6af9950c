using System.Collections.Concurrent;
using System.Net;
using System.Runtime.Versioning;
using System.Text.Json;
using System.Text.Json.Nodes;
using Espp.Operator.Kube;
using Espp.Operator.Kube.Access;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Credentials;

[UnsupportedOSPlatform("windows")]
public sealed class ExecPluginTests : CredentialTest
{
    private const string Version = "client.authentication.k8s.io/v1";
    private const string PluginFields = $"apiVersion: {Version}, interactiveMode: Never, command: ./plugin";
    private const string User = $"exec: {{{PluginFields}}}";

    private int Runs => Lines("runs").Length;

    [Fact]
    public async Task A_plugin_gets_its_arguments_whole_with_its_environment_and_its_cluster()
    {
        Plugin("""printf '%s\n' "$@" "$REGION" > given; echo "$KUBERNETES_EXEC_INFO" > info""", new { token = "one" });
        var fields = """args: ['a b', '', '"c"', 80], env: [{name: REGION, value: far north}], provideClusterInfo: true""";
        var extension = "extensions: [{name: client.authentication.k8s.io/exec, extension: {port: 1, id: '2'}}]";

        using var connection = Open($"exec: {{{PluginFields}, {fields}}}", $"certificate-authority: ca.pem, {extension}");

        Assert.Equal("Bearer one", await IdentityAsync(connection));
        Assert.Equal(["a b", "", "\"c\"", "80", "far north"], Lines("given"));
        var info = JsonNode.Parse(Lines("info")[0])!;
        Assert.Equal(("ExecCredential", false), ((string?)info["kind"], (bool?)info["spec"]!["interactive"]));
        Assert.Equal($"{Server.Url}", (string?)info["spec"]!["cluster"]!["server"]);
        Assert.Equal("""{"port":1,"id":"2"}""", info["spec"]!["cluster"]!["config"]!.ToJsonString());
    }

    [Theory, InlineData(true), InlineData(false)]
    public async Task Concurrent_requests_share_one_refresh(bool isExpired)
    {
        using var connection = OpenForAnHour();
        Plugin("", new { token = "two" });
        Server.Revoked = "Bearer one";
        Time.Advance(TimeSpan.FromHours(isExpired ? 1 : 0));

        var identities = await Task.WhenAll(Enumerable.Range(0, 20).Select(_ => IdentityAsync(connection)));

        Assert.Equal(["Bearer two"], identities.Distinct());
        Assert.Equal(2, Runs);
    }

    [Fact]
    public async Task A_401_refreshes_a_client_certificate_and_the_write_is_sent_again()
    {
        void Issue(string name)
        {
            using var issued = Certificates.Create(name);
            Plugin("", new { clientCertificateData = issued.ExportCertificatePem(), clientKeyData = issued.KeyPem() });
        }

        Issue("old");
        using var connection = Open(User);
        Issue("new");
        Server.Revoked = "CN=old";

        var reply = await new KubeApi(connection, Time).PostAsync("/", 7, Cancellation);

        Assert.Equal("CN=new"u8.ToArray(), reply.Body);
        Assert.Equal(["7", "7"], Server.Requests.Select(request => request.Body));
    }

    [Fact]
    public async Task A_credential_that_is_always_rejected_does_not_run_the_plugin_for_each_request()
    {
        using var connection = OpenForAnHour();
        var api = new KubeApi(connection, Time);
        Server.Revoked = "Bearer one";

        await api.GetAsync("/", Cancellation);
        var reply = await api.GetAsync("/", Cancellation);

        Assert.Equal((HttpStatusCode.Unauthorized, 2), (reply.Status, Runs));
    }

    [Theory]
    [InlineData("exit 3", "./plugin failed with exit code 3")]
    [InlineData("echo Welcome", "did not print an ExecCredential")]
    [InlineData($$"""echo '{"apiVersion": "{{Version}}"}'; exit""", "has neither a token nor")]
    public async Task A_failed_refresh_is_logged_and_tried_again(string failure, string message)
    {
        using var connection = OpenForAnHour();
        Plugin(failure, new { token = "never" });
        Time.Advance(TimeSpan.FromHours(1));
        var logged = new ConcurrentQueue<string>();
        using var log = new OperatorLog((_, line) => logged.Enqueue(line));

        var request = new KubeApi(connection, Time, log: log).GetAsync("/", Cancellation);
        await Eventually(() => Assert.NotEmpty(logged));
        Plugin("", new { token = "two" });
        await Eventually(() =>
        {
            Time.Advance(TimeSpan.FromSeconds(1));
            Assert.True(request.IsCompleted);
        });

        Assert.Contains(message, Assert.Single(logged), StringComparison.Ordinal);
        Assert.Equal("Bearer two"u8.ToArray(), (await request).Body);
    }

    [Fact]
    public async Task A_hung_plugin_is_ended_and_run_again()
    {
        using var connection = OpenForAnHour();
        Plugin("echo $$ > pid; sleep 120", new { token = "never" });
        Time.Advance(TimeSpan.FromHours(1));
        var request = IdentityAsync(connection);
        await Eventually(() => Assert.NotEmpty(Lines("pid")));

        Time.Advance(TimeSpan.FromMinutes(1));

        var error = await Assert.ThrowsAsync<CredentialException>(() => request);
        Assert.EndsWith("did not finish in 60 s", error.Message, StringComparison.Ordinal);
        await Eventually(() => Assert.False(Directory.Exists($"/proc/{Lines("pid")[0]}")));
        Plugin("", new { token = "two" });
        Time.Advance(TimeSpan.FromSeconds(1));
        Assert.Equal("Bearer two", await IdentityAsync(connection));
    }

    [Fact]
    public async Task A_write_is_not_sent_if_the_lease_ran_out_during_the_refresh()
    {
        using var connection = OpenForAnHour();
        Plugin("echo > deposed", new { token = "two" });
        Time.Advance(TimeSpan.FromHours(1));
        var api = new KubeApi(connection, TimeProvider.System, mayWrite: () => Lines("deposed").Length == 0);

        await Assert.ThrowsAnyAsync<OperationCanceledException>(() => api.PostAsync("/", 7, Cancellation));

        Assert.Empty(Server.Requests);
    }

    [Fact]
    public async Task The_operator_outlives_a_plugin_that_fails_at_a_refresh()
    {
        Plugin("""[ "$(wc -l < runs)" -eq 2 ] && exit 1""", new { token = "one", expirationTimestamp = "2020-01-01T00:00:00Z" });
        Server.Revoked = "Bearer one";

        await using var espp = ChildProcess.Espp(["run", "--urls=http://127.0.0.1:0"], Folder.Write("config", Config(User)));

        await Eventually(() => Assert.Contains("Cannot refresh the credential", espp.Output, StringComparison.Ordinal));
        await Eventually(() => Assert.NotEmpty(Server.Requests));
        Assert.Equal(0, await espp.TerminateAsync());
    }

    private KubeConnection OpenForAnHour()
    {
        Plugin("", new { token = "one", expirationTimestamp = Time.GetUtcNow().AddHours(1) });
        return Open(User);
    }

    /// <summary>The plugin counts its run, does <paramref name="steps"/> in the folder, and prints <paramref name="status"/>.</summary>
    private void Plugin(string steps, object status)
    {
        Folder.Write("steps", steps);
        Folder.Write("reply", JsonSerializer.Serialize(new { apiVersion = Version, kind = "ExecCredential", status }));
        if (Lines("plugin").Length == 0)
        {
            var plugin = Folder.Write("plugin", "#!/bin/sh\ncd \"$(dirname \"$0\")\"\necho >> runs\n. ./steps\ncat reply\n");
            File.SetUnixFileMode(plugin, UnixFileMode.UserRead | UnixFileMode.UserExecute);
        }
    }

    private string[] Lines(string name)
    {
        var file = Path.Combine(Folder.Path, name);
        return File.Exists(file) ? File.ReadAllLines(file) : [];
    }
}
