using System.Text.Json.Nodes;
using PoisonAudit.Site.Guards;
using PoisonAudit.Site.Protocol;

namespace PoisonAudit.Server.Tests.Federation;

/// <summary>A site that answers as one of release 0.1 does.</summary>
public sealed class FirstReleaseTests
{
    /// <summary>Every kind and member of that release's requests. Nothing may be added here.</summary>
    private const string Vocabulary = """
        added adjoint analysis arm_sums attacks beta bounds budget candidate candidate_bounds candidates cap
        capacity catalog central centre coefficients column columns control copies count covariates direction draws
        features fit fraction gain gains held high id kind largest_norms leeway level limits logistic_sums low mean
        model models multipliers nested network noise offset opening_sums outcome_centre overlap overrides peak
        perturbations perturbed preprocessing profile propensity queries quotas radius random range rare_row_sums
        records reference_bounds residual_counts restraints ridge row score_sums scoring secant_sums seed shifts
        sign singly slots source sources spread squared step summary sums supplied tau thresholds top treated
        two_valued values variance whitener whiteners with_curvature with_slopes within work worst_case_sums
        """;

    [Fact]
    public async Task AWholeRidgeAuditAsksOnlyWhatThatReleaseKnew()
    {
        await using var network = await TestNetwork.StartAsync();
        var patients = await network.AddPatientsAsync(["north"], 150, new SitePolicy { AllowRefit = true });
        var site = network.Sites[0];
        site.Meddle = (question, answer, _) =>
        {
            if (TestSite.KindOf(question) == Steps.Open)
            {
                answer["reply"]!.AsObject().Remove("revision");
            }

            return Task.CompletedTask;
        };
        string spec = network.Spec(
            "model: {ridge: 0.01, weight_cap: 5}\ncapacities: {levels: [{column: site, capacity: 1}]}\n"
            + "audit: {budgets: [1], directions: [down], threshold: 0.6}\nsafeguards: {caps: {candidates: [3], budget: 1}}");

        var (result, (pooled, _)) = (await network.AuditAsync(spec), await TestNetwork.PooledAsync(spec, patients.Csv()));

        var asked = site.Sent.Select(entry => entry.Question).Where(question => (string?)question["step"] == Steps.Ask);
        Assert.Empty(asked.SelectMany(question => Words(question["body"])).Except(Vocabulary.Split()));
        Assert.Contains("earlier release: north", $"{result["warnings"]}");
        Close.Json(pooled["estimate"], result["estimate"], 1e-8);
        var budget = result["directions"]!["down"]!["budgets"]![0]!;
        Close.Json(pooled["directions"]!["down"]!["budgets"]![0], budget, 1e-8, "certificate");
        Assert.InRange((double)budget["certificate"]!, (double)budget["search"]!, 2 * (double)budget["search"]!);
    }

    [Fact]
    public async Task ASpecThatItCannotReadIsBadInputWithBothWaysOut()
    {
        await using var network = await TestNetwork.StartAsync();
        await network.AddPatientsAsync(["north"], 150);
        network.Sites[0].Meddle = (_, answer, _) =>
        {
            answer["reply"] = null;
            answer["refusal"] = JsonNode.Parse("""[{"rule": "protocol", "message": "it cannot read the spec."}]""");
            return Task.CompletedTask;
        };
        const string Start = "Site 'north' cannot read this spec. It runs an earlier release. Upgrade the site or, to "
            + "audit the paper's estimator, ";

        Assert.Equal(
            Start + "write 'ridge: 0.01' under model, in place of the penalty 'weak'.",
            await network.RefusalAsync(network.Spec()));
        Assert.Equal(
            Start + "leave out data.cluster and model.estimand.",
            await network.RefusalAsync(
                network.Spec("model: {ridge: 0.01, estimand: att}", Patients.Columns + ", cluster: clinic")));
    }

    private static IEnumerable<string> Words(JsonNode? node) => node switch
    {
        JsonArray items => items.SelectMany(Words),
        JsonObject members => members.SelectMany(member =>
            member.Key == "kind" ? [(string)member.Value!] : Words(member.Value).Append(member.Key)),
        _ => [],
    };
}
