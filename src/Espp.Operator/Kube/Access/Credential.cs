using System.Net.Http.Headers;

namespace Espp.Operator.Kube.Access;

/// <summary>What we show to the API server. Without an expiry it lasts until the server rejects it.</summary>
internal sealed record Credential(
    AuthenticationHeaderValue? Authorization = null,
    ClientCertificate? Certificate = null,
    DateTimeOffset? Expiry = null
)
{
    public static AuthenticationHeaderValue Bearer(string text, Setting source)
    {
        var token = text.Trim();
        var isOneLine = token.Length > 0 && !token.Any(char.IsControl);
        return isOneLine ? new("Bearer", token) : throw source.Fault("the token must be one line of text");
    }
}
