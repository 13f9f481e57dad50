using System.Globalization;
using PoisonAudit.Core.Results;
using PoisonAudit.Core.Samples;
using PoisonAudit.Core.Specs;
using PoisonAudit.Core.Tests.Support;

namespace PoisonAudit.Core.Tests.Estimation;

/// <summary>
/// The estimates that an analyst gets from R and from scikit-learn. Each line of a script's output is one.
/// </summary>
public sealed class OtherToolTests
{
    private const string Python = "/usr/bin/python3";

    private const string InR = """
        suppressMessages(library(survey))
        d <- read.csv(commandArgs(TRUE)[1])
        terms <- "~ age + I(age^2) + sex + region + age:sex"
        tight <- glm.control(epsilon = 1e-13, maxit = 100)
        for (weighted in 0:1) for (outcome in c("change", "died")) for (estimand in c("Ate", "Att", "Atc")) {
          d$k <- if (weighted) d$w / mean(d$w) else 1
          a <- d$a
          y <- d[[outcome]]
          e <- fitted(glm(paste("a", terms), quasibinomial, d, weights = k, control = tight))
          mean_of <- function(arm) {
            rows <- d[a == arm, ]
            fit <- if (outcome == "died") glm(paste(outcome, terms), quasibinomial, rows, weights = k, control = tight)
                   else lm(paste(outcome, terms), rows, weights = k)
            predict(fit, d, type = "response")
          }
          m0 <- mean_of(0)
          m1 <- mean_of(1)
          d$target <- switch(estimand, Ate = 1, Att = a, Atc = 1 - a)
          tilt <- switch(estimand, Ate = 1, Att = e, Atc = 1 - e)
          d$control <- d$target * m0 + tilt * (1 - a) * (y - m0) / (1 - e)
          d$treated <- d$target * m1 + tilt * a * (y - m1) / e
          d$difference <- d$treated - d$control
          for (scale in c("Difference", "Ratio")) for (clustered in 0:1) {
            design <- svydesign(if (clustered) ~clinic else ~1, weights = ~k, data = d)
            ratio <- if (scale == "Ratio") svyratio(~treated, ~control, design) else svyratio(~difference, ~target, design)
            cat(weighted, outcome, estimand, scale, clustered, sprintf("%.17g", c(coef(ratio), SE(ratio))), "\n")
          }
        }
        """;

    private const string InPython = """
        import itertools, sys
        import numpy as np, pandas as pd
        from sklearn.linear_model import LogisticRegression, Ridge
        from sklearn.preprocessing import scale

        d = pd.read_csv(sys.argv[1])
        age, sex, a = (d.age - d.age.mean()).to_numpy(), pd.get_dummies(d.sex).to_numpy(float), d.a.to_numpy()
        numbers = scale(np.column_stack([age, age ** 2, age[:, None] * sex]))
        x = np.column_stack([numbers, sex, pd.get_dummies(d.region).to_numpy(float)])

        def logistic(rows, response, k):
            fit = LogisticRegression(solver="newton-cg", tol=1e-10, max_iter=1000).fit(x[rows], response[rows], k[rows])
            return fit.predict_proba(x)[:, 1]

        for weighted, outcome in itertools.product((0, 1), ("change", "died")):
            k, y = (d.w / d.w.mean()).to_numpy() ** weighted, d[outcome].to_numpy()
            e = logistic(a >= 0, a, k)
            m0, m1 = (logistic(a == arm, y, k) if outcome == "died"
                      else Ridge().fit(x[a == arm], y[a == arm], k[a == arm]).predict(x).clip(y.min(), y.max())
                      for arm in (0, 1))
            score = m1 - m0 + a * (y - m1) / e - (1 - a) * (y - m0) / (1 - e)
            estimate = np.average(score, weights=k)
            error = (k * (score - estimate)).std(ddof=1) / len(a) ** 0.5
            print(weighted, outcome, "Ate", "Difference", 0, float(estimate), float(error))
        """;

    private static readonly Patient[] Patients = [.. Enumerable.Repeat(new Random(5), 400).Select(Patient.Draw)];

    [Fact]
    public async Task NoPenaltyEqualsGlmLmAndSurvey()
    {
        string r = Prerequisites.Program("Rscript");
        await RequireAsync(r, ["-e", "stopifnot(nzchar(system.file(package = 'survey')))"], "R has no package survey");
        await CompareAsync(r, InR, Penalty.None, estimates: 48);
    }

    [Fact]
    public async Task TheWeakPenaltyEqualsScikitLearnsDefaults()
    {
        Prerequisites.Require(File.Exists(Python), $"{Python} is absent");
        const string Check = "import importlib.util as u; assert u.find_spec('sklearn') and u.find_spec('pandas')";
        await RequireAsync(Python, ["-c", Check], "Python lacks scikit-learn or pandas");
        await CompareAsync(Python, InPython, Penalty.Weak, estimates: 4);
    }

    private static async Task RequireAsync(string program, string[] arguments, string reason)
    {
        using var check = new ChildProcess(program, arguments);
        Prerequisites.Require(await check.ExitCodeAsync() == 0, reason);
    }

    private static async Task CompareAsync(string program, string script, Penalty penalty, int estimates)
    {
        using var folder = new ScratchFolder();
        var rows = Patients.Select(p => $"{p.Age},{p.Sex},{p.Region},{p.Clinic},{p.Weight},{p.Arm},{p.Change},{p.Died}\n");
        string data = folder.Write("data.csv", "age,sex,region,clinic,w,a,change,died\n" + string.Concat(rows));
        using var tool = new ChildProcess(program, [folder.Write("script", script), data]);
        Assert.True(await tool.ExitCodeAsync() == 0, tool.Errors);

        string[] lines = tool.Output.Split('\n');
        Assert.Equal(estimates, lines.Length);
        foreach (string line in lines)
        {
            string[] cells = line.Split(' ');
            var result = await AuditAsync(cells, penalty);
            Close.To(double.Parse(cells[5], CultureInfo.InvariantCulture), result.Estimate, 1e-7, line);
            Close.To(double.Parse(cells[6], CultureInfo.InvariantCulture), result.StandardError, 1e-7, line);
        }
    }

    /// <summary>The cells give the weighting, the outcome, the estimand, the scale and the clustering.</summary>
    private static Task<AuditResult> AuditAsync(string[] cells, Penalty penalty)
    {
        double[] Numbers(Func<Patient, double> read) => [.. Patients.Select(read)];
        var table = new Table().Add("age", Numbers(p => p.Age)).Add("sex", Numbers(p => p.Sex))
            .Add("region", Patients.Select(p => p.Region)).Add("clinic", Patients.Select(p => p.Clinic))
            .Add("w", Numbers(p => p.Weight)).Add("a", Numbers(p => p.Arm))
            .Add("change", Numbers(p => p.Change)).Add("died", Numbers(p => p.Died));
        var spec = new Spec
        {
            Data = new()
            {
                Treatment = "a",
                Outcome = cells[1],
                Covariates = ["age", "sex", "region"],
                Squares = ["age"],
                Interactions = [["age", "sex"]],
                Weights = cells[0] == "1" ? "w" : null,
                Cluster = cells[4] == "1" ? "clinic" : null,
            },
            Model = new()
            {
                Penalty = penalty,
                Estimand = Enum.Parse<Estimand>(cells[2]),
                Scale = Enum.Parse<EffectScale>(cells[3]),
                OutcomeModel = cells[1] == "died" ? OutcomeModel.Logistic : OutcomeModel.Linear,
            },
            Audit = new() { Analyses = [Analysis.FirstOrder] },
        };
        return Audit.RunAsync(table, spec, cancellation: TestContext.Current.CancellationToken);
    }

    private sealed record Patient(
        double Age, int Sex, string Region, string Clinic, double Weight, int Arm, double Change, int Died)
    {
        public static Patient Draw(Random random)
        {
            var (risk, sex, clinic) = (random.Normal(), random.Next(1, 3), random.Next(25));
            int arm = random.AtLogit((0.6 * risk) - (0.3 * sex)) ? 1 : 0;
            double change = 20 + (2 * arm) + (risk * sex) + (clinic % 3) + (3 * random.Normal());
            int died = random.AtLogit((0.7 * risk) - (0.5 * arm)) ? 1 : 0;
            return new(
                55 + (10 * risk), sex, random.OneOf("east", "north", "west"), $"c{clinic}", random.Size(50, 400), arm,
                change, died);
        }
    }
}
