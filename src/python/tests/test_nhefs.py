from pathlib import Path

import pandas as pd
import pytest
from sklearn.ensemble import GradientBoostingClassifier, GradientBoostingRegressor
from support import command_line, findings

import poisonaudit

pytestmark = pytest.mark.filterwarnings("ignore::poisonaudit.AuditWarning")
COVARIATES = ["active", "age", "education", "exercise", "race", "sex", "smokeintensity", "smokeyrs", "wt71"]


@pytest.fixture
def nhefs(shared: Path) -> pd.DataFrame:
    frame = pd.read_csv(shared / "data/nhefs/NHEFS.csv", float_precision="round_trip")
    return frame.astype(dict.fromkeys(["active", "education", "exercise"], "category"))


def test_nhefs_gives_the_command_lines_result(nhefs: pd.DataFrame, shared: Path) -> None:
    result = poisonaudit.audit(nhefs, treatment="qsmk", outcome="wt82_71", covariates=COVARIATES, weight_cap=10)
    flags = "--treatment qsmk --outcome wt82_71 --categorical active,education,exercise --weight-cap 10 --covariates"
    assert findings(result.json) == command_line(shared / "data/nhefs/NHEFS.csv", *flags.split(), ",".join(COVARIATES))


def test_cross_fitted_boosting_is_reversed_by_at_most_70_records(nhefs: pd.DataFrame) -> None:
    boosting = poisonaudit.CrossFit(GradientBoostingClassifier(), GradientBoostingRegressor(), folds=5)
    result = poisonaudit.audit(nhefs, "qsmk", "wt82_71", COVARIATES, analyses="exact", learner=boosting, learner_jobs=2)
    assert result.learner is not None and result.learner.found is not None
    assert result.learner.estimate > 2
    assert result.learner.found <= 70
    assert result.learner.fits <= 60
