using System.Net;
using System.Text.Json.Nodes;
using PoisonAudit.Core.Specs;
using PoisonAudit.Registries.Alerting;
using PoisonAudit.Registries.Assessments;
using PoisonAudit.Server.Tests.Fixtures;
using static PoisonAudit.Tests.SmallRegistry;

namespace PoisonAudit.Server.Tests.Registries;

public sealed class AlertTests(TestServer server) : IClassFixture<TestServer>
{
    private static readonly DateTimeOffset Noon = new(2027, 1, 31, 12, 0, 0, TimeSpan.Zero);

    [Fact]
    public async Task EachRuleFiresOncePerChangeWithASignedBody()
    {
        using var receiver = new WebhookReceiver();
        var registry = await CreateAsync(server.Administrator, Roomy + "\naudit: {threshold: 1}");
        var secrets = new Dictionary<string, string>
        {
            ["moved"] = await registry.AlertAsync("moved", new { movement_above = 0.5 }, receiver.Url),
            ["flipped"] = await registry.AlertAsync("flipped", new { decision_changed = "threshold" }, receiver.Url),
            ["thin"] = await registry.AlertAsync("thin", new { critical_below = 100_000 }, receiver.Url),
            ["never"] = await registry.AlertAsync("never", new { critical_below = 1 }, receiver.Url),
        };

        // The estimate goes from 2 to about 0, stays, comes back, and rises to about 4.
        foreach (var (batch, (rows, effect)) in new[] { (240, -2), (5, 0), (240, 6), (240, 10) }.Index())
        {
            await registry.AppendAsync($"{batch}", Rows(20 + batch, batch, rows, effect: effect));
            await registry.StatusAsync();
        }

        var deliveries = await registry.SettledAlertsAsync();
        var received = receiver.Requests.ToLookup(hook =>
            (string)hook.Json["rule"]!, hook => $"{hook.Json["state"]} at {hook.Json["status"]!["batches"]}");
        Assert.Equal(["met at 1", "met at 4"], received["moved"]);
        Assert.Equal(["below at 1", "above at 3"], received["flipped"]);
        Assert.Equal("met at 0", received["thin"].First());
        Assert.Empty(received["never"]);
        Assert.Equal(
            deliveries.Select(delivery => (string?)delivery["alert"]!["id"]).Order(),
            receiver.Requests.Select(hook => hook.Id).Order());
        Assert.All(receiver.Requests, hook =>
            Assert.True(hook.IsSignedWith(secrets[(string)hook.Json["rule"]!]) && hook.Id == (string?)hook.Json["id"]));
    }

    [Fact]
    public async Task AlertsOnTheMarginAndOnSourcesNameTheBatchesBehindThem()
    {
        using var receiver = new WebhookReceiver();
        var registry = await CreateAsync(server.Administrator, Roomy + "\naudit: {threshold: 1}", gate: true);
        int certified = (int)(await registry.StatusAsync())["certified"]!;
        await registry.AlertAsync("thin", new { certified_below = certified * 2 / 3 }, receiver.Url);
        await registry.AlertAsync("odd", new { unusual_source = true }, receiver.Url);

        foreach (var (batch, source, rows, effect) in
            new[] { ("usual", 0, 20, 2), ("low", 3, 90, -1), ("calm", 0, 5, 2), ("lower", 4, 60, -2) })
        {
            await registry.AppendAsync(batch, Rows(batch.Length + source, source, rows, effect: effect));
            await registry.StatusAsync();
        }

        var alerts = (await registry.SettledAlertsAsync()).Select(delivery => delivery["alert"]!)
            .ToLookup(alert => (string)alert["rule"]!);
        var thin = Assert.Single(alerts["thin"]);
        Assert.Equal(("low", "c3"), ((string?)thin["behind"]!["batches"]![0], (string?)thin["behind"]!["sources"]![0]));
        Assert.Equal(
            ["c3 in low", "c4 in lower"],
            alerts["odd"].Select(alert => alert["unusual"]!.AsArray()
                .Single(unusual => (string?)unusual!["column"] == "contributor")!)
                .Select(unusual => $"{unusual["source"]} in {unusual["batches"]![0]}"));
        Assert.All(alerts["odd"], alert => Assert.Contains("not an accusation", (string?)alert["text"]));

        var ungated = await CreateAsync(server.Administrator);
        var refused = await server.Administrator.SendAsync(
            "PUT", $"{ungated.Path}/alerts/thin", new { condition = new { certified_below = 5 }, url = receiver.Url });
        Assert.Equal(HttpStatusCode.BadRequest, refused.Status);
        Assert.Contains("needs a gated registry", refused.Text);
    }

    [Fact]
    public void AnErasureDropsTheFiguresAndAnUnheardAlertFiresAgain()
    {
        var rule = new AlertRule("moved", new(MovementAbove: 0.5), "http://127.0.0.1/", Webhooks.NewSecret());
        var status = new RegistryStatus { Position = 4, ReferenceEstimate = 2, Estimate = 1, Interval = [0, 2] };
        var fired = new Alerts().Put(rule).Judge(status, Noon);

        Assert.Single(fired.Forget(from: 5).Outbox);
        Assert.Empty(fired.Forget(from: 4).Outbox);
        var again = fired.Forget(from: 4).Judge(status with { Position = 5, Estimate = 1.1 }, Noon);
        Assert.Equal(1.1, Assert.Single(again.Outbox).Alert.Status.Estimate);
    }

    [Fact]
    public async Task AnAlertOutlivesARestartFollowsNoRedirectAndShowsNoSecret()
    {
        using var receiver = new WebhookReceiver();
        await using var own = await TestServer.StartAsync();
        var registry = await CreateAsync(own.Administrator);
        receiver.Answer(307);
        string secret = await registry.AlertAsync("moved", new { movement_above = 0.5 }, receiver.Url + "hidden-path");
        await registry.AppendAsync("a", Rows(20, 0, 240, effect: -2));
        await Eventually.TrueAsync("a failed attempt", async () =>
            (await own.Administrator.SendAsync("GET", $"{registry.Path}/alerts")).Text.Contains(
                "The receiver answered 307.", StringComparison.Ordinal));

        await own.StopAsync();
        receiver.Answer(200);
        await own.InitializeAsync();

        await Eventually.TrueAsync("the alert", () => receiver.Accepted.Count > 0);
        Assert.Equal("delivered", (string?)Assert.Single(await registry.SettledAlertsAsync())["state"]);
        Assert.True(Assert.Single(receiver.Accepted).IsSignedWith(secret));
        Assert.Equal(
            "/hidden-path", Assert.Single(receiver.Requests.DistinctBy(hook => (hook.Path, hook.Id, hook.Body))).Path);
        string shown = string.Concat(own.Log) + (await own.Administrator.SendAsync("GET", $"{registry.Path}/alerts"))
            .Json.ToString();
        Assert.All([secret[6..], "whsec_", "hidden-path"], hidden => Assert.DoesNotContain(hidden, shown));
    }

    [Theory]
    [InlineData("""{"critical_below": 0}""", "http://127.0.0.1:{0}", "at least 1")]
    [InlineData("{}", "http://127.0.0.1:{0}", "exactly one")]
    [InlineData("""{"critical_below": 5, "movement_above": 1}""", "http://127.0.0.1:{0}", "exactly one")]
    [InlineData("""{"movement_above": 99}""", "ftp://127.0.0.1:{0}", "http or https")]
    [InlineData("""{"movement_above": 99}""", "http://user:password@127.0.0.1:{0}", "no user name")]
    public async Task ABadRuleIsRefused(string condition, string url, string expected)
    {
        using var receiver = new WebhookReceiver();
        var rule = new
        {
            condition = JsonNode.Parse(condition),
            url = url.Replace("{0}", $"{new Uri(receiver.Url).Port}"),
        };

        var answer = await server.Administrator.SendAsync(
            "PUT", $"{(await CreateAsync(server.Administrator)).Path}/alerts/rule", rule);

        Assert.Contains(expected, answer.Problem(HttpStatusCode.BadRequest));
    }

    [Theory]
    [InlineData("127.0.0.1", true)]
    [InlineData("::1", true)]
    [InlineData("192.0.2.1", true)]
    [InlineData("169.254.0.1", false)]
    [InlineData("::ffff:169.254.0.1", false)]
    [InlineData("fe80::1", false)]
    [InlineData("0.0.0.0", false)]
    public void LinkLocalAddressesAreNoReceivers(string address, bool allowed) =>
        Assert.Equal(allowed, Webhooks.MayReceive(IPAddress.Parse(address)));

    [Fact]
    public void AnOldOrRepeatedStatusAndAReplacedRuleFireNothing()
    {
        var rule = new AlertRule("thin", new AlertCondition(CriticalBelow: 10), "", "");
        var fired = new Alerts().Put(rule).Judge(Status(1, margin: 10), Noon).Judge(Status(3, margin: 9), Noon);

        var later = fired.Judge(Status(2, margin: 50), Noon).Put(rule with { Secret = "new" })
            .Judge(Status(3, margin: 9), Noon)
            .Judge(new RegistryStatus { Position = 4 }, Noon).Judge(Status(5, margin: 8), Noon);

        Assert.Equal(3, Assert.Single(later.Outbox).Alert.Status.Position);
        Assert.Equal(2, later.Judge(Status(6, margin: null), Noon).Judge(Status(7, margin: 1), Noon).Outbox.Length);
    }

    [Fact]
    public void AnIntervalRuleFiresWhenTheIntervalMeetsOrLeavesTheThreshold()
    {
        var alerts = new Alerts()
            .Put(new AlertRule("rule", new AlertCondition(DecisionChanged: Decision.Interval), "", ""));

        foreach (var (position, estimate) in new[] { 3, 2, 0.5, -0.5, -2 }.Index())
        {
            alerts = alerts.Judge(
                new RegistryStatus { Position = position, Estimate = estimate, Interval = [estimate - 1, estimate + 1] },
                Noon);
        }

        Assert.Equal(["across", "below"], alerts.Outbox.Select(delivery => delivery.Alert.State));
    }

    [Fact]
    public void RetriesSlowDownKeepTheirOrderAndEnd()
    {
        var alerts = new Alerts().Put(new AlertRule("thin", new AlertCondition(CriticalBelow: 10), "", ""))
            .Judge(Status(1, 5), Noon).Judge(Status(2, 50), Noon).Judge(Status(3, 5), Noon.AddDays(2));
        string first = alerts.Outbox[0].Alert.Id;
        List<double> pauses = [];

        for (var now = Noon; Assert.Single(alerts.Heads()).Alert.Id == first; now = alerts.Outbox[0].NextAttempt ?? now)
        {
            alerts = alerts.Settle(first, new("No."), now, jitter: 1);
            pauses.AddRange(alerts.Outbox[0].NextAttempt is { } next ? [(next - now).TotalSeconds] : []);
        }

        Assert.Equal([1, 2, 4, 600], [.. pauses[..3], pauses[^1]]);
        Assert.InRange(pauses.Sum(), 3 * 86_400, (3 * 86_400) + 600);
        Assert.Equal([DeliveryState.Abandoned, DeliveryState.Pending], alerts.Outbox.Select(delivery => delivery.State));
        Assert.Empty(alerts.Remove("thin").Heads());
    }

    [Theory]
    [InlineData(null, 0.75, 0.75)]
    [InlineData(120, 1.25, 121.25)]
    [InlineData(-5, 1, 1)]
    [InlineData(int.MaxValue, 1, 86_401)]
    public void APauseIsJitteredAndComesAfterWhatTheReceiverAsked(int? asked, double jitter, double seconds)
    {
        var alerts = new Alerts().Put(new AlertRule("thin", new AlertCondition(CriticalBelow: 10), "", ""))
            .Judge(Status(1, 5), Noon);
        var attempt = new DeliveryAttempt("Busy.", asked is { } wait ? TimeSpan.FromSeconds(wait) : null);

        var settled = alerts.Settle(alerts.Outbox[0].Alert.Id, attempt, Noon, jitter);

        Assert.Equal(Noon.AddSeconds(seconds), settled.Outbox[0].NextAttempt);
    }

    [Theory]
    [InlineData(false)]
    [InlineData(true)]
    public async Task RetryAfterIsReadAsSecondsOrAsADate(bool asDate)
    {
        var hourLater = DateTimeOffset.UtcNow.AddHours(1);
        using var receiver = new WebhookReceiver { RetryAfter = asDate ? $"{hourLater:R}" : "3600" };
        receiver.Answer(429);
        var registry = await CreateAsync(server.Administrator);

        await registry.AlertAsync("thin", new { critical_below = 100_000 }, receiver.Url);

        var delivery = await Eventually.GetAsync("a failed attempt", async () =>
            (await server.Administrator.GetAsync($"{registry.Path}/alerts"))["deliveries"]!.AsArray()
                .SingleOrDefault(listed => (int)listed!["attempts"]! > 0));
        Assert.InRange((DateTimeOffset)delivery["next_attempt"]!, hourLater.AddSeconds(-1), hourLater.AddMinutes(5));
    }

    [Fact]
    public async Task AReceiverThatIsGoneGetsNothingMoreUntilTheRuleIsSetAgain()
    {
        using var receiver = new WebhookReceiver();
        receiver.Answer(410);
        var registry = await CreateAsync(server.Administrator);
        var condition = new { movement_above = 0.5 };
        await registry.AlertAsync("moved", condition, receiver.Url);

        foreach (var (batch, effect) in new[] { -2, 6, 10 }.Index())
        {
            await registry.AppendAsync($"{batch}", Rows(20 + batch, batch, 240, effect: effect));
            await registry.StatusAsync();
            await registry.SettledAlertsAsync();
        }

        Assert.Equal(
            ["abandoned after 1", "abandoned after 0"],
            (await registry.SettledAlertsAsync()).Select(alert => $"{alert["state"]} after {alert["attempts"]}"));
        Assert.NotNull((await server.Administrator.GetAsync($"{registry.Path}/alerts"))["rules"]![0]!["disabled"]);
        receiver.Answer(200);
        await registry.AlertAsync("moved", condition, receiver.Url);
        Assert.Equal("delivered", (string?)(await registry.SettledAlertsAsync())[2]["state"]);
        Assert.Equal([410, 200], receiver.Requests.Select(hook => hook.Status));
    }

    [Fact]
    public async Task DuringARotationBothSecretsSign()
    {
        using var receiver = new WebhookReceiver();
        var registry = await CreateAsync(server.Administrator);
        string old = await registry.AlertAsync("moved", new { movement_above = 0.5 }, receiver.Url);

        var rotated = await server.Administrator.PostAsync($"{registry.Path}/alerts/moved/rotate", new { });
        string next = (string)rotated["secret"]!;
        await registry.AppendAsync("a", Rows(20, 0, 240, effect: -2));

        var hook = await Eventually.GetAsync("the alert", () => Task.FromResult(receiver.Accepted.SingleOrDefault()));
        Assert.NotEqual(old, next);
        Assert.True(hook.IsSignedWith(old) && hook.IsSignedWith(next));
        Assert.DoesNotContain("whsec_", (await server.Administrator.SendAsync("GET", $"{registry.Path}/alerts")).Text);
    }

    [Fact]
    public void AnOldSecretSignsUntilTheShortestOverlapEnds()
    {
        var alerts = new Alerts().Put(new AlertRule("thin", new AlertCondition(CriticalBelow: 10), "", "a"))
            .Rotate("thin", "b", Noon, TimeSpan.FromHours(2))
            .Rotate("thin", "c", Noon, TimeSpan.FromHours(4));

        Assert.Equal(["c", "a", "b"], alerts.Rules[0].SecretsAt(Noon.AddHours(1)));
        Assert.Equal(["c", "b"], alerts.Rules[0].SecretsAt(Noon.AddHours(2)));
        Assert.Equal(["d"], alerts.Rotate("thin", "d", Noon, TimeSpan.Zero).Rules[0].SecretsAt(Noon));
    }

    private static RegistryStatus Status(long position, int? margin) =>
        new() { Position = position, Margin = new("down", margin) };
}
