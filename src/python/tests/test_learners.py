import threading
from typing import Any

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import LinearRegression, LogisticRegression
from sklearn.neighbors import KNeighborsRegressor
from support import quick

import poisonaudit

LINEAR = poisonaudit.CrossFit(LogisticRegression(), LinearRegression(), folds=3)


def linear(frame: pd.DataFrame, seed: int) -> pd.DataFrame:
    return LINEAR.predict(frame[["age", "stage"]], frame["drug"], frame["change"], seed)


def aipw(frame: pd.DataFrame, fit: pd.DataFrame) -> float:
    arm, outcome = frame["drug"].to_numpy(), frame["change"].to_numpy()
    treated = fit["treated"] + arm * (outcome - fit["treated"]) / fit["propensity"]
    control = fit["control"] + (1 - arm) * (outcome - fit["control"]) / (1 - fit["propensity"])
    return float((treated - control).mean())


def test_the_reported_records_and_seeds_give_the_reported_estimates(trial: pd.DataFrame) -> None:
    attack = quick(trial, learner=LINEAR, learner_fits=30).learner
    assert attack is not None
    poisoned = pd.concat([trial, attack.records], ignore_index=True)
    replayed = [aipw(poisoned, linear(poisoned, seed)) for seed in attack.poisoned["seed"]]

    assert replayed == pytest.approx(list(attack.poisoned["estimate"]), abs=1e-9)
    assert attack.crossed == sum(estimate <= 0 for estimate in replayed) > attack.seeds / 2
    assert attack.found == len(attack.records)


def test_a_function_gets_the_complete_rows_in_their_own_types(trial: pd.DataFrame) -> None:
    frame = trial.astype({"stage": "category", "drug": bool}).assign(unused=1)
    frame.loc[0, "age"] = np.nan
    inputs = []

    def learner(table: pd.DataFrame, seed: int) -> pd.DataFrame:
        inputs.append(table)
        return linear(table, seed)

    with pytest.warns(poisonaudit.AuditWarning, match="Dropped 1 "):
        attack = quick(frame, covariates=["age", "stage"], learner=learner, learner_fits=10).learner
    assert attack is not None and len(inputs) == attack.fits <= 10
    expected = pd.concat([frame[1:].drop(columns="unused"), attack.records], ignore_index=True)
    pd.testing.assert_frame_equal(inputs[-1], expected, check_exact=True)


def test_fits_run_side_by_side_and_give_the_same_result(trial: pd.DataFrame) -> None:
    both_started = threading.Barrier(2, timeout=60)

    def in_pairs(frame: pd.DataFrame, seed: int) -> pd.DataFrame:
        both_started.wait()
        return linear(frame, seed)

    together = quick(trial, learner=in_pairs, learner_fits=12, learner_jobs=2)
    assert together.json == quick(trial, learner=linear, learner_fits=12).json


@pytest.mark.parametrize(
    "learner, message",
    [
        (lambda frame, seed: linear(frame, seed)[1:], "299 rows, and the input has 300"),
        (lambda frame, seed: linear(frame, seed).assign(control=np.nan), "'control' has 'NaN' in row 1"),
        (lambda frame, seed: linear(frame, seed).drop(columns="treated"), "no column 'treated'"),
        (lambda frame, seed: None, "returned NoneType"),
        ("sh -c 'echo no such model >&2; exit 4'", "status 4.\nlearner> no such model"),
    ],
)
def test_a_bad_learner_is_refused(trial: pd.DataFrame, learner: Any, message: str) -> None:
    with pytest.raises(poisonaudit.InputError, match=message):
        quick(trial, learner=learner)


def test_a_learners_exception_is_the_cause(trial: pd.DataFrame) -> None:
    with pytest.raises(poisonaudit.InputError, match="failed with seed .*KeyError: 'weight'") as caught:
        quick(trial, learner=lambda frame, seed: frame["weight"])
    assert isinstance(caught.value.__cause__, KeyError)


def test_a_function_that_hangs_is_given_up(trial: pd.DataFrame) -> None:
    released = threading.Event()
    with pytest.raises(poisonaudit.InputError, match="did not finish in 0.3 seconds"):
        quick(trial, learner=lambda frame, seed: released.wait(), learner_timeout=0.3)
    released.set()


def test_cross_fitting_never_predicts_a_row_from_itself(trial: pd.DataFrame) -> None:
    memory = poisonaudit.CrossFit(LogisticRegression(), KNeighborsRegressor(1))
    fit = memory.predict(trial[["age"]], trial["drug"], trial["change"], seed=1)
    assert not (np.where(trial["drug"], fit["treated"], fit["control"]) == trial["change"]).any()
    assert set(fit["treated"]) <= set(trial["change"][trial["drug"] == 1])


def test_cross_fitting_takes_labels_and_a_classifier_for_the_outcome(trial: pd.DataFrame) -> None:
    coded = trial.assign(change=(trial["change"] > 6.5).astype(int))
    labelled = coded.replace({"drug": {0: "B", 1: "A"}, "change": {0: "well", 1: "ill"}})
    keys = {"learner": poisonaudit.CrossFit(LogisticRegression(), LogisticRegression()), "learner_fits": 8}
    attack = quick(labelled, treated="A", event="ill", **keys)
    assert attack.json["learner"] == quick(coded, **keys).json["learner"]
    assert attack.learner is not None and set(attack.learner.records["change"]) <= {"well", "ill"}
