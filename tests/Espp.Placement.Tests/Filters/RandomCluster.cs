namespace Espp.Placement.Tests.Filters;

/// <summary>
/// A small seeded cluster, and pods for it, as YAML that a Kubernetes 1.26 API server accepts. Labels, ports and disks
/// come from tiny pools, so that every filter often decides. Names other than the nodes' carry the seed, so clusters can share a server.
/// </summary>
internal sealed class RandomCluster
{
    private const string Hostname = "kubernetes.io/hostname";
    private const string Zone = "topology.kubernetes.io/zone";
    private const string Required = "requiredDuringSchedulingIgnoredDuringExecution";

    private readonly Random random;
    private readonly string prefix;
    private readonly double intricacy;
    private int names;

    /// <param name="intricacy">Scales the chance of each constraint.</param>
    public RandomCluster(int seed, double intricacy = 1)
    {
        (random, prefix, this.intricacy) = (new(seed), $"s{seed}", intricacy);
        Nodes = [.. Enumerable.Range(1, random.Next(4, 10)).Select(number => $"n{number}")];
        Namespaces = [$"{prefix}-a", $"{prefix}-b"];
        Manifests.AddRange(Namespaces.Select(name => Manifest("v1", "Namespace", $"name: {name}, labels: {{team: {name[^1]}}}")));
        AddStorageClasses();
        foreach (var node in Nodes)
        {
            AddNode(node);
            AddStorage(node);
        }

        for (var count = random.Next(4, 16); count > 0; count--)
        {
            var ending = Chance(0.15) ? ", deletionTimestamp: '2030-01-01T00:00:00Z'" : "";
            Manifests.Add(
                Pod(
                    Template(bound: true),
                    $"nodeName: {Pick(Nodes)}",
                    ending,
                    $"status: {{phase: {(Chance(0.1) ? Pick("Succeeded", "Failed") : "Running")}}}"
                )
            );
        }
    }

    public string[] Nodes { get; }

    public string[] Namespaces { get; }

    /// <summary>Grows with the claims of the pods that are made.</summary>
    public List<string> Manifests { get; } = [];

    private string Driver => $"{prefix}.csi.test";

    /// <summary>Pending pods of one template. Each has claims of its own, or all share them.</summary>
    public List<string> Replicas(int count)
    {
        var template = Template(bound: false);
        return [.. Enumerable.Range(0, count).Select(_ => Pod(template, "schedulerName: default-scheduler"))];
    }

    private static string Manifest(string apiVersion, string kind, string metadata, params string?[] fields) =>
        Map([$"apiVersion: {apiVersion}", $"kind: {kind}", $"metadata: {{{metadata}}}", .. fields]);

    private static string Map(params string?[] entries) => $"{{{string.Join(", ", entries.OfType<string>())}}}";

    private static string List(IEnumerable<string?> items) => $"[{string.Join(", ", items.OfType<string>())}]";

    private static string Only(string key, string value) =>
        $"{{nodeSelectorTerms: [{{matchExpressions: [{{key: {key}, operator: In, values: [{value}]}}]}}]}}";

    private bool Chance(double probability) => random.NextDouble() < probability;

    private T Pick<T>(params T[] choices) => choices[random.Next(choices.Length)];

    private string? Maybe(double probability, string text) => Chance(probability) ? text : null;

    private string? Rarely(double probability, Func<string> text) => Chance(probability * intricacy) ? text() : null;

    private string Some(Func<string> item) => List(Enumerable.Range(0, Pick(1, 1, 2)).Select(_ => item()));

    private string NewName(string kind) => $"{prefix}-{kind}{++names}";

    private string AnyZone() => Pick("east", "west", "north");

    private void AddNode(string name)
    {
        var labels = Map(
            $"{Hostname}: {name}",
            Maybe(0.9, $"{Zone}: {AnyZone()}"),
            Maybe(0.8, $"rack: r{random.Next(3)}"),
            Maybe(0.7, $"generation: '{Pick("1", "2", "10", "new")}'")
        );
        var taints = List([
            Maybe(0.2, $"{{key: team, value: {Pick("a", "b")}, effect: {Pick("NoSchedule", "NoExecute", "PreferNoSchedule")}}}"),
            Maybe(0.08, "{key: spot, effect: NoSchedule}"),
        ]);
        var room = Map(
            $"cpu: {Pick("2", "3500m", "8")}",
            $"memory: {Pick("4Gi", "8G", "16Gi")}",
            $"pods: {Pick(3, 110, 110, 110)}",
            "ephemeral-storage: 10Gi",
            Maybe(0.6, $"example.com/gpu: {random.Next(1, 4)}")
        );
        Manifests.Add(
            Manifest(
                "v1",
                "Node",
                $"name: {name}, labels: {labels}",
                $"spec: {Map($"taints: {taints}", Maybe(0.08, "unschedulable: true"))}",
                $"status: {{capacity: {room}, allocatable: {room}}}"
            )
        );
    }

    private void AddStorageClasses()
    {
        const string Late = "volumeBindingMode: WaitForFirstConsumer";
        var topologies = Maybe(0.5, $"allowedTopologies: [{{matchLabelExpressions: [{{key: {Zone}, values: [east, west]}}]}}]");
        Manifests.Add(Manifest("storage.k8s.io/v1", "CSIDriver", $"name: {Driver}", $"spec: {{storageCapacity: {Pick("true", "false")}}}"));
        Manifests.Add(Manifest("storage.k8s.io/v1", "StorageClass", $"name: {prefix}-dynamic", $"provisioner: {Driver}", Late, topologies));
        Manifests.Add(
            Manifest("storage.k8s.io/v1", "StorageClass", $"name: {prefix}-static", "provisioner: kubernetes.io/no-provisioner", Late)
        );
        Manifests.Add(Manifest("storage.k8s.io/v1", "StorageClass", $"name: {prefix}-immediate", $"provisioner: {Driver}"));
    }

    private void AddStorage(string node)
    {
        var driver = Map($"name: {Driver}", $"nodeID: {node}", Maybe(0.7, $"allocatable: {{count: {random.Next(1, 3)}}}"));
        Manifests.Add(Manifest("storage.k8s.io/v1", "CSINode", $"name: {node}", $"spec: {{drivers: [{driver}]}}"));
        Manifests.Add(
            Manifest(
                "storage.k8s.io/v1",
                "CSIStorageCapacity",
                $"name: {node}, namespace: {Namespaces[0]}",
                $"storageClassName: {prefix}-dynamic",
                $"nodeTopology: {{matchLabels: {{{Hostname}: {node}}}}}",
                $"capacity: {Pick("1Gi", "3Gi", "9Gi")}",
                Maybe(0.2, "maximumVolumeSize: 2Gi")
            )
        );
        for (var count = random.Next(3); count > 0; count--)
        {
            var spec = Map(
                $"storageClassName: {prefix}-static",
                $"capacity: {{storage: {Pick("1Gi", "2Gi", "4Gi")}}}",
                "accessModes: [ReadWriteOnce]",
                "local: {path: /data}",
                Maybe(0.1, "volumeMode: Block"),
                $"nodeAffinity: {{required: {Only(Hostname, node)}}}"
            );
            Manifests.Add(Manifest("v1", "PersistentVolume", $"name: {NewName("free")}", $"spec: {spec}", "status: {phase: Available}"));
        }
    }

    private string Pod(Func<(string Metadata, string Spec)> template, string placement, string ending = "", string? status = null)
    {
        var (metadata, spec) = template();
        return Manifest("v1", "Pod", $"name: {NewName("pod")}, {metadata}{ending}", $"spec: {{{placement}, {spec}}}", status);
    }

    private Func<(string, string)> Template(bool bound)
    {
        var space = Pick(Namespaces[0], Namespaces[0], Namespaces[1]);
        var metadata = $"namespace: {space}, labels: {Map($"app: {AnyApp()}", Maybe(0.5, $"tier: {Pick("front", "back")}"))}";
        var ports = Rarely(
            0.2,
            () =>
                $"ports: [{Map("containerPort: 80", $"hostPort: {Pick(80, 80, 81)}", Maybe(0.2, "protocol: UDP"), Maybe(0.4, $"hostIP: 127.0.0.{Pick(1, 2)}"))}]"
        );
        var affinity = Map(
            Rarely(0.2, () => $"nodeAffinity: {{{Required}: {{nodeSelectorTerms: {Some(NodeTerm)}}}}}"),
            Rarely(0.15, () => $"podAffinity: {{{Required}: {Some(PodTerm)}}}"),
            Rarely(0.2, () => $"podAntiAffinity: {{{Required}: {Some(PodTerm)}}}")
        );
        var spec = Map(
            $"containers: {List([Container("main", ports), Maybe(0.3, Container("second", null))])}",
            Maybe(0.2, $"initContainers: [{Container("init", null)}]"),
            $"affinity: {affinity}",
            Rarely(0.1, () => $"nodeSelector: {{{Pick($"{Zone}: {AnyZone()}", "rack: r1")}}}"),
            Maybe(0.5, $"tolerations: {Some(Toleration)}"),
            Rarely(0.25, () =>
                $"topologySpreadConstraints: {List(Pick<string[]>([Zone], [Hostname], ["rack"], [Zone, Hostname]).Select(Spread))}"
            ),
            bound ? null : Rarely(0.01, () => "schedulingGates: [{name: quota}]")
        )[1..^1];
        var disk = Rarely(0.15, Disk);
        var claims = Enumerable.Range(0, Chance(0.35 * intricacy) ? Pick(1, 1, 2) : 0).Select(_ => Claim(space, bound)).ToList();
        return () =>
            (
                metadata,
                $"{spec}, volumes: {List([disk, .. claims.Select((claim, index) => $"{{name: v{index}, persistentVolumeClaim: {{claimName: {claim()}}}}}")])}"
            );
    }

    private string AnyApp() => Pick("web", "db", "cache");

    private string Container(string name, string? ports)
    {
        var requests = Map(
            Maybe(0.8, $"cpu: {Pick("100m", "0.5", "1", "1500m")}"),
            Maybe(0.5, $"memory: {Pick("512Mi", "1.5Gi", "2G")}"),
            Maybe(0.1, "ephemeral-storage: 6Gi")
        );
        return Map(
            $"name: {name}",
            "image: pause",
            ports,
            $"resources: {{requests: {requests}, limits: {Map(Maybe(0.1, "cpu: 2"), Maybe(0.08, "example.com/gpu: 1"))}}}"
        );
    }

    private string Toleration() =>
        Pick(
            "{operator: Exists}",
            "{key: team, operator: Exists}",
            "{key: team, value: a}",
            "{key: team, value: b, effect: NoSchedule}",
            "{key: spot}",
            "{operator: Exists, effect: NoExecute}",
            "{key: node.kubernetes.io/unschedulable, operator: Exists, effect: NoSchedule}"
        );

    private string NodeTerm() =>
        Chance(0.15)
            ? Pick("{}", $"{{matchFields: [{{key: metadata.name, operator: {Pick("In", "NotIn")}, values: [{Pick(Nodes)}]}}]}}")
            : $"{{matchExpressions: {Some(() => Pick(
            $"{{key: {Zone}, operator: {Pick("In", "NotIn")}, values: [east, {Pick("west", "north")}]}}",
            $"{{key: rack, operator: {Pick("Exists", "Exists", "DoesNotExist")}}}",
            $"{{key: generation, operator: {Pick("Gt", "Lt")}, values: ['{Pick(1, 3)}']}}"))}}}";

    private string Selector() =>
        Pick(
            $"{{matchLabels: {{app: {AnyApp()}}}}}",
            $"{{matchLabels: {{app: {AnyApp()}}}}}",
            "{matchExpressions: [{key: tier, operator: Exists}]}",
            $"{{matchExpressions: [{{key: app, operator: {Pick("In", "NotIn")}, values: {Pick("[web]", "[web, db]")}}}]}}"
        );

    private string PodTerm() =>
        Map(
            $"topologyKey: {Pick(Hostname, Hostname, Zone, "rack")}",
            Maybe(0.95, $"labelSelector: {(Chance(0.05) ? "{}" : Selector())}"),
            Maybe(0.15, $"namespaces: [{Pick(Namespaces)}]"),
            Maybe(0.2, $"namespaceSelector: {Pick("{}", "{matchLabels: {team: b}}")}")
        );

    private string Spread(string key) =>
        Chance(0.1)
            ? $"{{topologyKey: {key}, maxSkew: 1, whenUnsatisfiable: ScheduleAnyway}}"
            : Map(
                $"topologyKey: {key}",
                $"maxSkew: {Pick(1, 1, 2)}",
                "whenUnsatisfiable: DoNotSchedule",
                Maybe(0.2, $"minDomains: {Pick(2, 4)}"),
                Maybe(0.3, "nodeAffinityPolicy: Ignore"),
                Maybe(0.3, "nodeTaintsPolicy: Honor"),
                Chance(0.15)
                    ? $"labelSelector: {{matchLabels: {{app: {AnyApp()}}}}}, matchLabelKeys: [tier]"
                    : $"labelSelector: {Selector()}"
            );

    private string Disk()
    {
        var readOnly = $"readOnly: {Pick("true", "false")}";
        return $"{{name: disk, {Pick(
            $"gcePersistentDisk: {{pdName: one, {readOnly}}}", $"awsElasticBlockStore: {{volumeID: one, {readOnly}}}",
            $"iscsi: {{targetPortal: '127.0.0.1:3260', iqn: 'iqn.2001-04.com.example:one', lun: 0, {readOnly}}}",
            $"rbd: {{monitors: [{Pick("a", "b", "a, b")}], image: one, {readOnly}}}")}}}";
    }

    /// <returns>Makes a replica's claim, and gives its name.</returns>
    private Func<string> Claim(string space, bool bound)
    {
        if (Chance(0.15))
        {
            var shared = $"{prefix}-{Pick("shared", "exclusive")}";
            return Manifests.Exists(manifest => manifest.Contains($"name: {shared}, namespace: {space}", StringComparison.Ordinal))
                ? () => shared
                : Once(
                    BoundClaim(shared, space, shared.EndsWith("shared", StringComparison.Ordinal) ? "ReadWriteMany" : "ReadWriteOncePod")
                );
        }

        var (kind, size) = (
            bound ? "bound" : Pick("bound", "bound", "static", "static", "dynamic", "dynamic", Pick("immediate", "missing", "selected")),
            Pick("1Gi", "2Gi", "3Gi")
        );
        var make = () =>
            kind switch
            {
                "bound" => BoundClaim(NewName("claim"), space, "ReadWriteOnce"),
                "missing" => NewName("missing"),
                "selected" => AddClaim(
                    NewName("claim"),
                    space,
                    $"volume.kubernetes.io/selected-node: {Pick(Nodes)}",
                    $"storageClassName: {prefix}-dynamic",
                    "ReadWriteOnce",
                    size
                ),
                _ => AddClaim(NewName("claim"), space, "", $"storageClassName: {prefix}-{kind}", "ReadWriteOnce", size),
            };
        return Chance(0.1) ? Once(make()) : make;

        static Func<string> Once(string name) => () => name;
    }

    private string BoundClaim(string name, string space, string access)
    {
        var volume = NewName("volume");
        var spec = Map(
            "capacity: {storage: 1Gi}",
            $"accessModes: [{access}]",
            $"csi: {{driver: {Driver}, volumeHandle: {volume}}}",
            $"claimRef: {{namespace: {space}, name: {name}}}",
            Maybe(0.3, $"nodeAffinity: {{required: {Only(Zone, AnyZone())}}}")
        );
        Manifests.Add(
            Manifest(
                "v1",
                "PersistentVolume",
                $"name: {volume}, labels: {Map(Maybe(0.25, $"{Zone}: {Pick("east", "west__north")}"))}",
                $"spec: {spec}",
                "status: {phase: Bound}"
            )
        );
        return AddClaim(name, space, "pv.kubernetes.io/bind-completed: 'yes'", $"volumeName: {volume}", access, "1Gi");
    }

    private string AddClaim(string name, string space, string annotation, string source, string access, string size)
    {
        Manifests.Add(
            Manifest(
                "v1",
                "PersistentVolumeClaim",
                $"name: {name}, namespace: {space}, annotations: {{{annotation}}}",
                $"spec: {{{source}, accessModes: [{access}], resources: {{requests: {{storage: {size}}}}}}}"
            )
        );
        return name;
    }
}
