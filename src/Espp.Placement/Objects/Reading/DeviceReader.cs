namespace Espp.Placement.Objects.Reading;

/// <summary>Reads the kinds of dynamic resource allocation.</summary>
internal static class DeviceReader
{
    public static DeviceClass Class(Field json) =>
        new()
        {
            Key = json.ClusterKey(),
            Selectors = Selectors(json["spec"]),
            Config = json["spec"]["config"].List(config => config["opaque"].Json ?? "null"),
            ExtendedResource = json["spec"]["extendedResourceName"].WordOrNull,
            CreatedAt = json["metadata"]["creationTimestamp"].Time ?? default,
        };

    public static ResourceSlice Slice(Field json)
    {
        var (spec, pool) = (json["spec"], json["spec"]["pool"]);
        var driver = Required(spec, "driver");
        return new()
        {
            Key = json.ClusterKey(),
            Pool = new(driver, Required(pool.Exists ? pool : throw spec.Fault("needs a pool"), "name")),
            Generation = pool["generation"].Integer ?? 0,
            SliceCount = pool["resourceSliceCount"].Count ?? 1,
            NodeName = spec["nodeName"].WordOrNull,
            Devices = spec["devices"].List(device => DeviceOf(device, driver)),
            Counters = Counters(spec["sharedCounters"], "name"),
        };
    }

    public static ResourceClaimTemplate Template(Field json) => new() { Key = json.NamespacedKey(), Spec = Spec(json["spec"]["spec"]) };

    public static ResourceClaim Claim(Field json) =>
        new()
        {
            Key = json.NamespacedKey(),
            Uid = json.Uid(),
            ResourceVersion = json["metadata"]["resourceVersion"].Text ?? "",
            Finalizers = json["metadata"]["finalizers"].Words,
            IsDeleting = json.IsDeleting(),
            OwnerUid = json.Controller()?.Uid,
            Spec = Spec(json["spec"]),
            Allocation = json["status"]["allocation"] is { Exists: true } allocation ? AllocationOf(allocation) : null,
            ReservedFor = json["status"]["reservedFor"]
                .List(by => new ClaimConsumer(by["resource"].Word, by["name"].Text ?? "", by["uid"].Text ?? "", by["apiGroup"].WordOrNull)),
        };

    public static ValueList<ClaimReference> References(Field podSpec) =>
        podSpec["resourceClaims"]
            .List(claim => new ClaimReference(
                claim["name"].Word,
                claim["resourceClaimName"].WordOrNull,
                claim["resourceClaimTemplateName"].WordOrNull
            ));

    /// <summary>By entry: the claim made from its template, or "" where none is needed.</summary>
    public static Labels GeneratedClaims(Field podStatus) =>
        podStatus["resourceClaimStatuses"] is { Exists: true } statuses
            ? new(statuses.Items.Select(status => KeyValuePair.Create(status["name"].Word, status["resourceClaimName"].Text ?? "")))
            : Labels.None;

    public static ValueList<ExtendedRequest> ExtendedRequests(Field podSpec)
    {
        var init = podSpec["initContainers"]
            .Items.Select(item => (item, RequestsReader.IsSidecar(item) ? ContainerKind.Sidecar : ContainerKind.Init));
        List<ExtendedRequest> requests = [];
        foreach (
            var (index, (container, kind)) in init.Concat(podSpec["containers"].Items.Select(item => (item, ContainerKind.Regular))).Index()
        )
        {
            var amounts = container["resources"]["requests"].Entries.Concat(container["resources"]["limits"].Entries);
            foreach (var (resource, amount) in amounts.Where(entry => Resources.IsExtended(entry.Name)).DistinctBy(entry => entry.Name))
            {
                requests.Add(
                    new(container["name"].Word, index, kind, resource, (int)Math.Min(int.MaxValue, amount.AsAmount(resource) ?? 0))
                );
            }
        }

        return [.. requests.Where(request => request.Count > 0)];
    }

    private static string Required(Field parent, string name) => parent[name].WordOrNull ?? throw parent.Fault($"needs a {name}");

    private static ValueList<string> Selectors(Field owner) =>
        owner["selectors"].List(selector => selector["cel"]["expression"].WordOrNull ?? throw selector.Fault("needs a cel.expression"));

    private static ValueList<KeyValuePair<string, decimal>> Amounts(Field map) =>
        [
            .. map
                .Entries.OrderBy(entry => entry.Name, StringComparer.Ordinal)
                .Select(entry => KeyValuePair.Create(entry.Name, entry.Value.Quantity ?? 0)),
        ];

    private static ValueList<DeviceCounter> Counters(Field sets, string setName) =>
        Pool.Share<ValueList<DeviceCounter>>([
            .. from set in sets.Items
            from counter in set["counters"].Entries
            select new DeviceCounter(set[setName].Word, counter.Name, counter.Value["value"].Quantity ?? 0),
        ]);

    private static Device DeviceOf(Field device, string driver) =>
        new(Required(device, "name"))
        {
            Attributes =
            [
                .. device["attributes"]
                    .Entries.SelectMany(entry => Attribute(Pool.Share(Device.Qualified(entry.Name, driver)), entry.Value)),
            ],
            Capacities = Pool.Share<ValueList<DeviceCapacity>>(
                [.. device["capacity"].Entries.Select(entry => Capacity(entry.Name, entry.Value))]
            ),
            Taints =
            [
                .. device["taints"]
                    .List(taint => new Taint(taint["key"].Word, taint["value"].Word, taint["effect"].Word))
                    .Where(taint => taint.Effect is Taint.NoSchedule or "NoExecute"),
            ],
            Consumes = Counters(device["consumesCounters"], "counterSet"),
            IsShareable = device["allowMultipleAllocations"].IsTrue,
            HasBindingConditions = device["bindingConditions"].Items.Any(),
        };

    /// <summary>A kind of value that is newer than we are gives no attribute, so a selector that reads it fails by name.</summary>
    private static IEnumerable<KeyValuePair<string, object>> Attribute(string name, Field value)
    {
        object? typed =
            value["int"].Integer is { } number ? number
            : value["bool"].Exists ? value["bool"].IsTrue
            : value["version"].Exists ? new DeviceVersion(value["version"].Word)
            : value["string"].Exists ? value["string"].Word
            : null;
        return typed is null ? [] : [new(name, typed)];
    }

    private static DeviceCapacity Capacity(string name, Field capacity)
    {
        var policy = capacity["requestPolicy"];
        return new(name, capacity["value"].Quantity ?? 0)
        {
            Default = policy["default"].Quantity,
            ValidValues = policy["validValues"].List(value => value.Quantity ?? 0),
            Min = policy["validRange"]["min"].Quantity,
            Max = policy["validRange"]["max"].Quantity,
            Step = policy["validRange"]["step"].Quantity,
        };
    }

    private static ClaimSpec Spec(Field spec)
    {
        var (requests, constraints) = (spec["devices"]["requests"], spec["devices"]["constraints"]);
        return Pool.Share(
            new ClaimSpec(requests.List(Alternatives))
            {
                Matches = constraints.List(constraint => new AttributeMatch(
                    constraint["matchAttribute"].Word,
                    constraint["requests"].Words
                )),
                Config = spec["devices"]
                    ["config"]
                    .List(config => new ClaimConfig(config["requests"].Words, config["opaque"].Json ?? "null")),
                UnsupportedField =
                    requests.Items.Any(request => request["exactly"]["adminAccess"].IsTrue) ? "adminAccess"
                    : constraints.Items.Any(constraint => constraint["distinctAttribute"].Exists) ? "distinctAttribute"
                    : constraints.Items.Any(constraint => !constraint["matchAttribute"].Exists) ? "a constraint other than matchAttribute"
                    : requests
                        .Items.SelectMany(KindsOf)
                        .Any(kind => kind["allocationMode"].WordOrNull is not (null or "ExactCount" or "All"))
                        ? "its allocationMode"
                    : null,
            }
        );
    }

    private static IEnumerable<Field> KindsOf(Field request) =>
        request["exactly"].Exists ? [request["exactly"]] : request["firstAvailable"].Items;

    private static ValueList<DeviceRequest> Alternatives(Field request)
    {
        var name = Required(request, "name");
        ValueList<DeviceRequest> alternatives =
        [
            .. KindsOf(request).Select(kind => Request(request["exactly"].Exists ? name : $"{name}/{Required(kind, "name")}", kind)),
        ];
        return alternatives.Count > 0 ? alternatives : throw request.Fault("needs exactly or firstAvailable");
    }

    private static DeviceRequest Request(string name, Field request) =>
        new(
            name,
            Required(request, "deviceClassName"),
            request["allocationMode"].Text == "All" ? null : Math.Max(1, request["count"].Count ?? 1)
        )
        {
            Selectors = Selectors(request),
            Tolerations = request["tolerations"].List(CommonFields.AsToleration),
            TolerationsJson = request["tolerations"].Json,
            Capacity = Amounts(request["capacity"]["requests"]),
        };

    /// <summary>Administrative access takes a device from nobody.</summary>
    private static Allocation AllocationOf(Field allocation)
    {
        var results = allocation["devices"]["results"].Items.ToList();
        static AllocatedDevice DeviceIn(Field result) =>
            new(
                result["request"].Word,
                new(new(result["driver"].Word, result["pool"].Word), result["device"].Word),
                result["shareID"].Exists ? Amounts(result["consumedCapacity"]) : null
            );
        return new(
            [.. results.Where(result => !result["adminAccess"].IsTrue).Select(DeviceIn)],
            allocation["nodeSelector"].AsNodeSelector()
        )
        {
            HasBindingConditions = results.Exists(result => result["bindingConditions"].Items.Any()),
        };
    }
}
