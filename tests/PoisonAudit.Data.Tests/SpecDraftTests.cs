using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using static PoisonAudit.Data.Tests.Files;

namespace PoisonAudit.Data.Tests;

public class SpecDraftTests
{
    [Fact]
    public void APlainTableGetsASpecThatRunsAsItIs()
    {
        using var folder = new ScratchFolder();
        var rows = Enumerable.Range(0, 30).Select(i =>
            $"P{i},2021-03-{i + 1:00},s{i % 3},{(i % 2 == 0 ? "yes" : "no")},{i * 0.37},"
            + $"{i % 7}.5,{"ab"[i % 5 % 2]},{(i == 3 ? "?" : i % 9)}\n");
        folder.Write("my trial.csv",
            "patient,seen,site,Treatment,outcome,\"a: \"\"b\"\" #1\",null,dose\n" + string.Concat(rows));
        var table = TableReader.Read(folder["my trial.csv"], null, TestContext.Current.CancellationToken);
        string draft = SpecDraft.Write(table, "my trial.csv");

        var sample = SampleLoader.Load(
            SpecReader.Read(folder.Write("spec.yaml", draft)), TestContext.Current.CancellationToken);
        Assert.Equal(("Treatment", "outcome"), (sample.Spec.Data.Treatment, sample.Spec.Data.Outcome));
        Assert.Equal(["a: \"b\" #1", "null"], sample.Spec.Data.Covariates!);
        Assert.Matches("treatment: Treatment +# GUESS", draft);
        Assert.Contains("as identifiers: patient", draft);
        Assert.Contains("as dates: seen", draft);
        Assert.Contains("should correct: dose", draft);
        Assert.Contains("{column: site, capacity: 4}", draft);
    }

    [Fact]
    public void ATwoValuedOutcomeGetsLogisticModelsAndWeightsAreNoCovariate()
    {
        string draft = SpecDraft.Write(Read("treated,died,age,pweight\n0,0,51,2.5\n1,1,43,8\n1,0,67,3\n"), "t.csv");

        var spec = SpecReader.Parse(draft, "draft");
        Assert.Equal((Penalty.Weak, OutcomeModel.Logistic), (spec.Model.Penalty, spec.Model.OutcomeModel));
        Assert.Equal(["age"], spec.Data.Covariates!);
        Assert.Equal("pweight", SpecReader.Parse(draft.Replace("# weights:", "weights:"), "draft").Data.Weights);
        Assert.Equal(1, SpecReader.Parse(draft.Replace("scale: difference", "scale: ratio"), "draft").Audit.Threshold);
    }

    [Theory]
    [InlineData("c1", "{column: contributor, capacity: 4, within: site}")]
    [InlineData("c2", "{column: contributor, capacity: 4}")]
    public void ALevelWhoseLabelsRepeatIsDraftedWithinTheNext(string second, string line)
    {
        var table = Read($"site,contributor,a,y\nn,c1,0,1.5\nn,c1,1,2\ns,{second},0,3\ns,{second},1,7\n");
        Assert.Contains(line, SpecDraft.Write(table, "t.csv"));
    }

    [Theory]
    [InlineData("arm,y\n1,0.5\n2,0.7\n2,3\n", "treated: TODO", "data.treated is 'TODO', but column 'arm' holds '1' and '2'")]
    [InlineData("p,q,y\n1,0,0.5\n0,1,0.7\n0,1,3\n", "treatment: TODO", "no column 'TODO_treatment' (data.treatment)")]
    [InlineData("a,outcome\n1,died\n0,lived\n", "event: TODO", "data.event is 'TODO'")]
    public void WhatCannotBeToldIsLeftToTheUser(string text, string line, string refusal)
    {
        var table = Read(text);
        string draft = SpecDraft.Write(table, "t.csv");
        Assert.Contains(line, draft);
        var spec = SpecReader.Parse(draft, "draft");
        Assert.Contains(refusal, Refusal(() => SampleCheck.Run(table, null, spec)));
    }
}
