using System.Net;
using System.Text.Json.Nodes;
using Espp.Operator.Kube;
using Espp.Operator.Tests.Backends;
using Espp.Operator.Tests.Harness;

namespace Espp.Operator.Tests.Credentials;

public sealed class ImpersonationTests : CredentialTest
{
    [Fact]
    public async Task Each_value_has_a_header_line_of_its_own()
    {
        using var connection = Open("token: abc, as: ada, as-uid: 7, as-groups: [a, 'b, c'], as-user-extra: {example.com/x: [d, e]}");

        await IdentityAsync(connection);

        var headers = Assert.Single(Server.Requests).Headers;
        Assert.Equal("ada", Assert.Single(headers["Impersonate-User"]));
        Assert.Equal("7", Assert.Single(headers["Impersonate-Uid"]));
        Assert.Equal("a|b, c", string.Join('|', headers["Impersonate-Group"]));
        Assert.Equal("d|e", string.Join('|', headers["Impersonate-Extra-example.com%2Fx"]));
    }

    [Fact]
    public async Task A_real_API_server_sees_the_same_user_as_with_kubectl()
    {
        SharedClusters.SkipUnlessPresent(Backend.ControlPlane);
        var kubectl = Tool.Require("kubectl");
        await using var plane = await ControlPlane.StartAsync();
        string[][] users =
        [
            ["as: Zoë", "as-groups: [one]"],
            ["as: Zoë", "as-uid: '7'", "as-groups: [a, 'b, c']", "as-user-extra: {example.com/x: [d, e]}"],
        ];
        foreach (var fields in users)
        {
            var file = Folder.Write("config", File.ReadAllText(plane.Kubeconfig) + string.Concat(fields.Select(field => $"    {field}\n")));
            using var connection = KubeConnection.Open(file);
            var api = new KubeApi(connection, TimeProvider.System);

            var review = await api.PostAsync("/apis/authentication.k8s.io/v1/selfsubjectreviews", new JsonObject(), Cancellation);
            var nodes = await api.GetAsync("/api/v1/nodes", Cancellation);

            var expected = JsonNode.Parse(await kubectl.RunAsync(["auth", "whoami", "--output=json"], file))!["status"]!;
            Assert.Equal("Zoë", (string?)expected["userInfo"]!["username"]);
            Assert.True(JsonNode.DeepEquals(expected, review.Json!["status"]), review.Error);
            Assert.Equal(HttpStatusCode.Forbidden, nodes.Status);
        }
    }
}
