import html
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pytest
from matplotlib.figure import Figure
from support import command_line, findings, quick

import poisonaudit


def test_a_frame_gives_the_command_lines_result_bit_for_bit(trial: pd.DataFrame, tmp_path: Path) -> None:
    trial.to_csv(tmp_path / "trial.csv", index=False)
    result = poisonaudit.audit(trial, "drug", "change", weight_cap=10, budgets=["1%", 9])
    flags = "--treatment drug --outcome change --weight-cap 10 --budgets 1%,9"
    expected = command_line(tmp_path / "trial.csv", *flags.split(), "--out", tmp_path)
    selected = pd.read_csv(tmp_path / "selected.csv", float_precision="round_trip", keep_default_na=False)

    assert findings(result.json) == expected
    # In a file, the header is row 1.
    assert result.selected.assign(row=result.selected["row"] + 1).to_dict("list") == selected.to_dict("list")
    critical = expected["directions"]["down"]["critical"]["threshold"]
    assert (result.certified, result.found) == (critical["certified"], critical["search"])
    assert result.budgets[["direction", "records"]].values.tolist() == [["down", 3], ["down", 9], ["up", 3], ["up", 9]]


def test_the_counts_are_those_toward_the_threshold(trial: pd.DataFrame) -> None:
    result = poisonaudit.audit(trial, "drug", "change", weight_cap=10, threshold=1.5, budgets=[1])
    assert result.found == result.json["directions"]["up"]["critical"]["threshold"]["search"] > 0
    assert quick(trial).certified is None


def test_keys_sections_and_a_spec_file_are_merged(trial: pd.DataFrame, tmp_path: Path) -> None:
    spec = tmp_path / "spec.yaml"
    spec.write_text("data: {file: absent.csv, treatment: drug, outcome: change}\naudit: {seed: 5, threshold: 9}")
    result = poisonaudit.audit(
        trial,
        spec=spec,
        covariates=trial.columns[:1],
        threshold=np.float64(0.1),
        audit={"analyses": ["exact"]},
        catalog={"kind": "perturbed", "perturb": {"age": 2}},
        levels=[{"column": "stage", "capacity": np.int64(2)}],
    )
    resolved = result.json["spec"]
    assert (resolved["audit"]["seed"], resolved["audit"]["threshold"]) == (5, 0.1)
    assert resolved["catalog"]["perturb"] == {"age": 2}
    assert result.json["directions"]["down"]["most_records"] == 6


def test_the_estimators_keys_reach_the_engine(trial: pd.DataFrame, tmp_path: Path) -> None:
    frame = trial.assign(w=1 + trial["stage"] / 4, clinic=np.arange(300) % 40)
    frame.to_csv(tmp_path / "trial.csv", index=False)
    result = quick(frame, estimand="att", penalty="none", weights="w", cluster="clinic")
    flags = "--treatment drug --outcome change --estimand att --penalty none --weights w --cluster clinic"
    assert findings(result.json) == command_line(tmp_path / "trial.csv", *flags.split(), "--analyses", "exact")


@pytest.mark.parametrize(
    "keys, message",
    [
        ({"weight_cup": 5}, "'weight_cup'.*'weight_cap'"),
        ({"weight_cap": float("nan")}, "model.weight_cap: must be a finite number"),
        ({"covariates": ["agee"]}, "no column 'agee'.*'age'"),
        ({"spec": "absent.yaml"}, "absent.yaml"),
        ({"learner": 5}, "learner: give"),
        ({"learner_fits": 20}, "goes with a learner"),
    ],
)
def test_bad_input_is_a_value_error(trial: pd.DataFrame, keys: dict[str, Any], message: str) -> None:
    with pytest.raises(ValueError, match=message):
        quick(trial, **keys)


def test_a_bad_cell_is_named_by_its_row_from_one(trial: pd.DataFrame) -> None:
    trial.loc[4, "age"] = np.inf
    with pytest.raises(poisonaudit.InputError, match="'age'.* in row 5"):
        quick(trial)


def test_a_result_prints_plots_shows_and_saves(trial: pd.DataFrame, tmp_path: Path) -> None:
    frame = trial.rename(columns={"change": '<xy>"é'})
    result = poisonaudit.audit(frame, "drug", '<xy>"é', weight_cap=10, budgets=[5])
    result.report(tmp_path / "r.html")
    page = (tmp_path / "r.html").read_text(encoding="utf-8")
    lines = {line.get_label(): line for line in result.plot(Figure().subplots()).lines}

    assert f" {result.found}" in str(result) and '<xy>"é' in str(result)
    assert "</html>" in page and "<xy>" not in page
    assert html.unescape(result._repr_html_().split('srcdoc="')[1].split('"')[0]) == page
    moved = result.budgets["search"][0]
    assert list(lines["Search, refitted"].get_ydata()) == pytest.approx([result.estimate, result.estimate - moved])
