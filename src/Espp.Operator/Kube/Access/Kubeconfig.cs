namespace Espp.Operator.Kube.Access;

/// <summary>The chosen context of a list of kubeconfig files. As in kubectl, the first file to name something wins.</summary>
internal sealed record Kubeconfig(Setting Cluster, Setting User, string? Namespace)
{
    /// <param name="paths">As in KUBECONFIG. Files that do not exist are passed over.</param>
    /// <param name="contextName">Null takes the current context.</param>
    public static Kubeconfig Load(string paths, string? contextName)
    {
        var files = paths.Split(Path.PathSeparator).Where(File.Exists).Select(KubeconfigYaml.Read).ToList();
        if (files.Count == 0)
        {
            throw new KubeconfigException($"no kubeconfig at {paths}: set KUBECONFIG, or pass --kubeconfig");
        }

        files.ForEach(CheckKind);
        var choice = string.IsNullOrEmpty(contextName)
            ? files.Select(file => file["current-context"]).FirstOrDefault(current => current.Text is not null)
            : new Setting(paths, "--context", contextName);
        if (choice is null)
        {
            throw new KubeconfigException($"{paths}: current-context: is not set. Choose one with `kubectl config use-context`");
        }

        var context = Find(files, "context", choice);
        var cluster = Find(files, "cluster", context["cluster"]);
        var user = context["user"].Text is null ? context["user"] with { Json = null } : Find(files, "user", context["user"]);
        return new(cluster, user, context["namespace"].Text);
    }

    private static void CheckKind(Setting file)
    {
        if (file["kind"].Text is not (null or "Config"))
        {
            throw file["kind"].Fault("must be Config");
        }

        if (file["apiVersion"].Text is not (null or "v1"))
        {
            throw file["apiVersion"].Fault("must be v1");
        }
    }

    private static Setting Find(List<Setting> files, string kind, Setting reference)
    {
        var name = reference.RequiredText;
        foreach (var list in files.Select(file => file[$"{kind}s"]))
        {
            var entries = list.Items.Where(entry => entry["name"].Text == name).ToList();
            if (entries.Count > 1)
            {
                throw list.Fault($"has more than one entry named \"{name}\"");
            }

            if (entries is [var only])
            {
                return only[kind] with { Field = $"{kind}s[{name}].{kind}" };
            }
        }

        throw reference.Fault($"there is no {kind} named \"{name}\"");
    }
}
