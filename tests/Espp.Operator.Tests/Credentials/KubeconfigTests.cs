using System.Buffers.Text;
using System.Text;
using Espp.Operator.Kube;

namespace Espp.Operator.Tests.Credentials;

public sealed class KubeconfigTests : CredentialTest
{
    private const string Exec = "apiVersion: client.authentication.k8s.io/v1";

    [Theory]
    [InlineData("token: abc", "Bearer abc")]
    [InlineData("token: 0123", "Bearer 0123")]
    [InlineData("<<: {token: merged}", "Bearer merged")]
    [InlineData("token: abc, tokenFile: absent", "Bearer abc")]
    [InlineData("username: a, password: b", "Basic YTpi")]
    [InlineData("auth-provider: {name: oidc, config: {id-token: abc}}", "Bearer abc")]
    [InlineData($"token: abc, exec: {{{Exec}, command: ./absent}}", "Bearer abc")]
    [InlineData("exec: null, as-groups: [], unknown: 1", "anonymous")]
    public async Task A_user_shows_its_credential(string user, string identity)
    {
        using var connection = Open(user);

        Assert.Equal(identity, await IdentityAsync(connection));
    }

    [Theory]
    [InlineData("as-groups: [a]", "", "users[me].user.as-groups: needs a user")]
    [InlineData("as: a, as-groups: b", "", "users[me].user.as-groups: must be a list")]
    [InlineData("as: \"a\\nb\"", "", "users[me].user.as: must be one line")]
    [InlineData("tokenFile: absent", "", "users[me].user.tokenFile: Could not find")]
    [InlineData("token: a, username: b", "", "users[me].user.username: cannot be combined")]
    [InlineData("client-certificate: ca.pem", "", "users[me].user.client-key: is required")]
    [InlineData("client-certificate: ca.pem, client-key: ca.pem", "", "users[me].user.client-certificate: the client certificate")]
    [InlineData("auth-provider: {name: gcp}", "", "users[me].user.auth-provider.name: \"gcp\" is not supported")]
    [InlineData("auth-provider: {name: oidc}, exec: {}", "", "users[me].user.auth-provider: cannot be combined")]
    [InlineData("exec: {apiVersion: v2, command: a}", "", "users[me].user.exec.apiVersion: must be")]
    [InlineData($"exec: {{{Exec}, interactiveMode: Often}}", "", "users[me].user.exec.interactiveMode: must be")]
    [InlineData($"exec: {{{Exec}, command: absent, installHint: Go}}", "", "users[me].user.exec.command: absent is not on the PATH. Go")]
    [InlineData("", "proxy-url: 'ftp://127.0.0.1'", "clusters[here].cluster.proxy-url: must be")]
    [InlineData("", "certificate-authority-data: '!'", "clusters[here].cluster.certificate-authority-data: is not base64")]
    [InlineData("", "certificate-authority: config", "clusters[here].cluster.certificate-authority: holds no PEM")]
    [InlineData("", "certificate-authority: ca.pem, insecure-skip-tls-verify: true", "clusters[here].cluster.insecure-skip-tls-verify:")]
    [InlineData("token: &loop [*loop]", "", "line 7:")]
    public void A_refusal_names_the_file_and_the_field(string user, string cluster, string fault)
    {
        var error = Assert.Throws<ClusterAccessException>(() => Open(user, cluster));

        Assert.StartsWith($"{Folder.Path}/config: {fault}", error.Message, StringComparison.Ordinal);
    }

    [Fact]
    public async Task In_a_list_the_first_file_wins_and_paths_start_at_their_own_file()
    {
        Directory.CreateDirectory(Path.Combine(Folder.Path, "other"));
        Folder.Write("other/token", "first\n");
        string[] files =
        [
            Folder.Write("empty", ""),
            Folder.Write("comment", "# Nothing yet.\n"),
            Path.Combine(Folder.Path, "absent"),
            Folder.Write("other/users", "users: [{name: me, user: {tokenFile: token}}]"),
            Folder.Write("config", Config("token: second")),
        ];

        using var connection = KubeConnection.Open(string.Join(Path.PathSeparator, files));

        Assert.Equal("Bearer first", await IdentityAsync(connection));
    }

    [Fact]
    public async Task A_named_context_replaces_the_current_one()
    {
        var other = Folder.Write("other", "contexts: [{name: guest, context: {cluster: here, namespace: lobby}}]");
        var main = Folder.Write("config", Config("token: abc"));

        using var connection = KubeConnection.Open($"{main}{Path.PathSeparator}{other}", "guest");

        Assert.Equal(("anonymous", "lobby"), (await IdentityAsync(connection), connection.Namespace));
    }

    [Theory, InlineData("utf-8"), InlineData("utf-16")]
    public async Task A_file_saved_on_Windows_is_read(string encoding)
    {
        var file = Path.Combine(Folder.Path, "config");
        File.WriteAllText(file, Config("token: abc").ReplaceLineEndings("\r\n"), Encoding.GetEncoding(encoding));

        using var connection = KubeConnection.Open(file);

        Assert.Equal("Bearer abc", await IdentityAsync(connection));
    }

    [Theory]
    [InlineData("", "own")]
    [InlineData("as: 'system:serviceaccount:other:espp'", "other")]
    [InlineData("as: ada", "team")]
    public void The_namespace_is_that_of_the_account_that_acts(string impersonation, string ns)
    {
        using var connection = Open($"token: {Jwt("""{"sub":"system:serviceaccount:own:espp"}""")}, {impersonation}");

        Assert.Equal(ns, connection.Namespace);
    }

    [Fact]
    public async Task An_OIDC_token_is_used_while_it_lasts()
    {
        var token = Jwt("""{"exp":4000000000}""");
        var config = $"id-token: {token}, refresh-token: r, client-id: c, idp-issuer-url: '{Server.Url}'";

        using var connection = Open($"auth-provider: {{name: oidc, config: {{{config}}}}}");

        Assert.Equal($"Bearer {token}", await IdentityAsync(connection));
    }

    [Fact]
    public async Task A_token_file_is_read_again_in_time_and_on_a_401_and_may_be_missing_between()
    {
        var file = Folder.Write("token", "one\n");
        using var connection = Open("token: inline, tokenFile: token");
        File.Delete(file);
        Time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal("Bearer one", await IdentityAsync(connection));

        Folder.Write("token", "two\n");
        Time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal("Bearer two", await IdentityAsync(connection));

        Folder.Write("token", "three\n");
        Server.Revoked = "Bearer two";
        Assert.Equal("Bearer three", await IdentityAsync(connection));
    }

    [Fact]
    public async Task A_client_certificate_may_be_inline()
    {
        using var ada = Certificates.Create("ada");
        var (certificate, key) = (Base64(ada.ExportCertificatePem()), Base64(ada.KeyPem()));

        using var connection = Open($"client-certificate-data: {certificate}, client-key-data: {key}");

        Assert.Equal("CN=ada", await IdentityAsync(connection));
    }

    [Fact]
    public async Task A_client_certificate_in_files_follows_them()
    {
        void Issue(string name)
        {
            using var certificate = Certificates.Create(name);
            Folder.Write("client.pem", certificate.ExportCertificatePem());
            Folder.Write("client.key", certificate.KeyPem());
        }

        Issue("old");
        using var connection = Open("client-certificate: client.pem, client-key: client.key");
        Assert.Equal("CN=old", await IdentityAsync(connection));

        Issue("new");
        Time.Advance(TimeSpan.FromMinutes(1));
        Assert.Equal("CN=new", await IdentityAsync(connection));
    }

    [Theory]
    [InlineData("certificate-authority: ca.pem, tls-server-name: api.test", true)]
    [InlineData("certificate-authority: server.pem", true)]
    [InlineData("insecure-skip-tls-verify: true", true)]
    [InlineData("certificate-authority: ca.pem, tls-server-name: other.test", false)]
    [InlineData("certificate-authority: namesake.pem", false)]
    [InlineData("", false)]
    public async Task The_server_must_prove_itself(string cluster, bool isTrusted)
    {
        Folder.Write("server.pem", ServerCertificate.ExportCertificatePem());
        Folder.Write("namesake.pem", Certificates.Create("authority").ExportCertificatePem());
        using var connection = Open("token: abc", cluster);

        var error = await Record.ExceptionAsync(() => IdentityAsync(connection));

        Assert.Equal(isTrusted ? null : typeof(HttpRequestException), error?.GetType());
        Assert.Equal(isTrusted ? 1 : 0, Server.Requests.Count);
    }

    private static string Jwt(string claims) => $"e30.{Base64Url.EncodeToString(Encoding.UTF8.GetBytes(claims))}.c2ln";
}
