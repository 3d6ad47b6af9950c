using System.Collections.Concurrent;
using Espp.Operator.Tests.Harness;
using Espp.Placement.Api;
using Espp.Placement.Objects;
using PuppeteerSharp;

namespace Espp.Operator.Tests.Dashboard;

/// <summary>The page in headless Chromium. Each test fails on a script error or a request to another origin, and leaves a screenshot in artifacts/.</summary>
public sealed class BrowserTests : IAsyncLifetime
{
    private const string Hostile = """<img src=x onerror="document.title='hacked'"><script>document.title='hacked'</script>""";

    private readonly ConcurrentQueue<string> faults = new();
    private Site site = null!;
    private IBrowser? browser;
    private IPage page = null!;

    public async ValueTask InitializeAsync() => site = await Site.StartAsync();

    public async ValueTask DisposeAsync()
    {
        await using (site)
        await using (browser)
        {
            if (browser is not null)
            {
                var folder = Directory.CreateDirectory(Checkout.PathOf("artifacts/screenshots"));
                await page.ScreenshotAsync(Path.Combine(folder.FullName, $"{TestContext.Current.TestMethod!.MethodName}.png"));
            }
        }

        Assert.Empty(faults);
    }

    [Fact]
    public async Task It_shows_pods_reasons_budgets_and_plans_and_follows_changes()
    {
        var ledger = new Ledger
        {
            PeriodStart = DateTimeOffset.UtcNow,
            PeriodEnd = DateTimeOffset.UtcNow.AddHours(100),
            AsOf = DateTimeOffset.UtcNow,
            State = LedgerState.Up,
            DowntimeSeconds = 1800,
        };
        ClusterObject[] cluster =
        [
            ClassOf("gold", 2),
            NodeOf("a", 8),
            NodeOf("b", 8),
            PodOf("shop", 0, "a", 4),
            PodOf("shop", 1, "b", 4),
            PodOf("agent", 0, "b", 2) with
            {
                SchedulerName = "other",
            },
            ServiceOf("shop", "gold", 2) with
            {
                Status = new() { Ledger = ledger },
            },
            ServiceOf("batch", "gold", 3),
            PlanOf("bind 2 pods", "a"),
        ];
        site.Show(cluster);
        site.State.Waits = site.State.Waits.Add(
            SetKey.Service(new("team", "batch")),
            new("InsufficientRoom", "needs 3 distinct nodes; 2 have room")
        );

        await OpenAsync();

        Assert.Equal(["shop", "shop", "agent-0"], await TextsAsync(".pod"));
        Assert.Equal(["gold 50%", "other pods 13%", "free 38%"], await TextsAsync("#legend li"));
        Assert.Equal(
            [
                "team/batch",
                "gold",
                "Pending",
                "0/3",
                "–",
                "needs 3 distinct nodes; 2 have room",
                "team/shop",
                "gold",
                "Placed",
                "2/2",
                "30 min",
                "",
            ],
            await TextsAsync("#services td")
        );
        Assert.Equal("16.00", (await TextsAsync(".figure"))[0]);
        Assert.Contains("1/2", Assert.Single(await TextsAsync("#plans summary")), StringComparison.Ordinal);

        site.Show([.. cluster, NodeOf("c", 8)]);
        await UntilAsync("document.querySelectorAll('.bar').length === 3 && document.querySelector('#chart .value')");
    }

    [Fact]
    public async Task Names_and_messages_are_only_ever_text()
    {
        var name = Hostile.Replace("/", "", StringComparison.Ordinal);
        site.Show(
            ClassOf(Hostile, 1),
            NodeOf(Hostile, 8),
            ServiceOf(name, Hostile, 1),
            PodOf(name, 0, Hostile, 4),
            PlanOf(Hostile, Hostile),
            ServiceOf(new('w', 300), Hostile, 1)
        );
        site.State.Waits = site.State.Waits.Add(SetKey.Service(new("team", name)), new(Hostile, Hostile));

        await OpenAsync($"?node={Uri.EscapeDataString(Hostile)}");

        Assert.Equal("ESPP", await page.GetTitleAsync());
        Assert.Empty(await TextsAsync("main img, main script"));
        Assert.Contains(Hostile, await TextsAsync("#services td"));
        Assert.Contains(Hostile, await TextsAsync("#bars > span"));
        Assert.Contains(Hostile, await TextsAsync("#plans summary > .note"));
        Assert.True(await page.EvaluateExpressionAsync<bool>("document.documentElement.scrollWidth <= innerWidth"));
    }

    [Fact]
    public async Task At_5000_nodes_the_page_stays_small_and_drills_down()
    {
        var random = new Random(1);
        string[] classes = ["silver", "silver", "silver", "gold", "gold", "platinum"];
        site.Show([
            ClassOf("silver", 0.03),
            ClassOf("gold", 0.06),
            ClassOf("platinum", 0.12),
            .. Enumerable.Range(0, 5000).Select(node => NodeOf($"node-{node:0000}", 32) with { Ready = node % 997 != 996 }),
            .. Enumerable.Range(0, 4000).Select(service => ServiceOf($"service-{service}", classes[random.Next(classes.Length)], 5)),
            .. Enumerable
                .Range(0, 20_000)
                .Select(pod => PodOf($"service-{pod / 5}", pod % 5, $"node-{pod % 5000:0000}", random.Next(4, 9))),
        ]);

        await OpenAsync();

        Assert.Equal(["5,000", "the 100 most urgent of 4,000"], await TextsAsync("#nodes-count, #services-count"));
        Assert.InRange(await page.EvaluateExpressionAsync<int>("document.querySelectorAll('*').length"), 100, 2000);

        await page.SelectAsync("#order", "name");
        await page.WaitForNetworkIdleAsync();
        await page.ClickAsync("#tiles", new() { OffSet = new(2, 2) });
        await UntilAsync(
            "document.querySelector('#bars:not([hidden]) > span')?.textContent === 'node-0000' && document.querySelectorAll('.pod').length === 4"
        );

        await page.TypeAsync("#service-search", "service-3999");
        await UntilAsync("document.querySelectorAll('#services tr').length === 1");
        await page.EvaluateExpressionAsync("document.querySelector('#services button').click()");
        await UntilAsync("document.querySelectorAll('.pod:not(.faded)').length === 5");

        await page.ClickAsync("#show-all");
        await page.SelectAsync("#order", "");
        await UntilAsync("!document.querySelector('#tiles').hidden");
    }

    private static Resources Cores(int cores) => new([new(Resources.Cpu, cores * 1000L)]);

    private static Node NodeOf(string name, int cores) => new() { Key = ObjectKey.ClusterScoped(name), Allocatable = Cores(cores) };

    private static ServiceClass ClassOf(string name, double pricePerCore) =>
        new()
        {
            Key = ObjectKey.ClusterScoped(name),
            Spec = new()
            {
                HourlyPrice = new Dictionary<string, double> { [Resources.Cpu] = pricePerCore },
                Availability = 99,
            },
        };

    private static ElasticService ServiceOf(string name, string serviceClass, int replicas) =>
        new()
        {
            Key = new("team", name),
            Spec = new()
            {
                ServiceClassName = serviceClass,
                Components =
                [
                    new()
                    {
                        Name = "main",
                        Replicas = replicas,
                        Selector = new() { MatchLabels = new([new("app", name)]) },
                    },
                ],
            },
        };

    private static Pod PodOf(string service, int ordinal, string node, int cores) =>
        new()
        {
            Key = new("team", $"{service}-{ordinal}"),
            Uid = $"{service}-{ordinal}",
            Labels = new([new("app", service)]),
            SchedulerName = Names.Scheduler,
            NodeName = node,
            Requests = Cores(cores),
        };

    private static PlacementPlan PlanOf(string summary, string node) =>
        new()
        {
            Key = ObjectKey.ClusterScoped("plan"),
            CreatedAt = DateTimeOffset.UtcNow,
            Spec = new() { Summary = summary, Actions = [new() { Set = SetKey.Service(new("team", "shop")), Node = node }] },
            Status = new() { Progress = "1/2", Message = summary },
        };

    private async Task OpenAsync(string query = "")
    {
        browser = await Puppeteer.LaunchAsync(
            new()
            {
                ExecutablePath = Tool.Require("google-chrome", "chromium").Path,
                DefaultViewport = new() { Width = 1440, Height = 1000 },
                Timeout = 120_000,

                // Chromium's sandbox does not start as root.
                Args =
                [
                    "--disable-gpu",
                    "--disable-quic",
                    "--disable-component-update",
                    .. Environment.IsPrivilegedProcess ? (string[])["--no-sandbox"] : [],
                ],
            }
        );
        page = await browser.NewPageAsync();
        page.PageError += (_, error) => faults.Enqueue(error.Message);
        page.Console += (_, logged) => faults.Enqueue(logged.Message.Text);
        page.Request += (_, sent) =>
        {
            if (
                !sent.Request.Url.StartsWith(site.Url, StringComparison.Ordinal)
                && !sent.Request.Url.StartsWith("data:", StringComparison.Ordinal)
            )
            {
                faults.Enqueue($"requested {sent.Request.Url}");
            }
        };
        await page.GoToAsync($"{site.Url}/{query}");
        await UntilAsync("document.querySelector('#notice').textContent.startsWith('Live')");
    }

    private Task UntilAsync(string condition) =>
        Eventually(() =>
            Assert.True(
                page.EvaluateExpressionAsync<bool>($"Boolean({condition})").GetAwaiter().GetResult(),
                $"{condition} {string.Join('\n', faults)}"
            )
        );

    private Task<string[]> TextsAsync(string selector) =>
        page.EvaluateFunctionAsync<string[]>(
            "selector => [...document.querySelectorAll(selector)].map(found => found.textContent)",
            selector
        );
}
