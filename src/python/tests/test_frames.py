from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from support import quick

import poisonaudit


@pytest.mark.parametrize("covariates", [None, ["age", "stage"]])
def test_a_categorical_of_numbers_is_not_a_quantity(trial: pd.DataFrame, covariates: list[str] | None) -> None:
    typed = quick(trial.astype({"stage": "category"}), covariates=covariates)
    assert typed.estimate == quick(trial, categorical=["stage"]).estimate != quick(trial).estimate


def test_every_kind_of_missing_value_drops_its_row_with_a_warning(trial: pd.DataFrame) -> None:
    whole = trial.astype({"stage": "category", "drug": "boolean", "age": "Float64"}).assign(sex=["f", "m"] * 150)
    gapped = whole.copy()
    for row, column in enumerate(gapped.columns):
        gapped.loc[row, column] = None
    with pytest.warns(poisonaudit.AuditWarning, match="Dropped 5 of 300 rows"):
        assert quick(gapped).estimate == quick(whole[5:]).estimate


def test_a_label_that_files_use_for_missing_is_a_label(trial: pd.DataFrame) -> None:
    regions = trial.assign(region=["NA", "EU", "null"] * 100)
    assert quick(regions).json["rows"] == 300
    with pytest.warns(poisonaudit.AuditWarning, match="Dropped 100"):
        quick(regions, covariates=["region"], missing_values=["null"])


def test_chosen_records_keep_their_rows_labels_digits_and_types(trial: pd.DataFrame) -> None:
    frame = trial.assign(
        drug=trial["drug"] == 1,
        note=pd.Categorical(["=1+1", ' a,"b"\n', "é😀"] * 100, ordered=True),
        site=2**60 + np.arange(300) % 2,
        stay=pd.to_timedelta(np.arange(300) % 11, unit="D"),
        gain=np.arange(300) % 7,
    ).set_index(np.arange(300)[::-1])
    result = quick(frame, levels=[{"column": "site", "capacity": 4}], directions=["down"])

    assert result.selected["site"].value_counts().to_dict() == {2**60: 4, 2**60 + 1: 4}
    assert result.selected[frame.columns].dtypes.equals(frame.dtypes)
    copied = ["age", "stage", "note", "site", "stay", "gain"]
    rows = frame.iloc[result.selected["row"] - 1].reset_index(drop=True)
    pd.testing.assert_frame_equal(result.selected[copied], rows[copied], check_exact=True)


def test_a_stata_file_read_by_pandas_keeps_its_labels_and_decimals(trial: pd.DataFrame, tmp_path: Path) -> None:
    rounded = trial.round(1)
    labels = {"stage": {1: "I", 2: "II", 3: "III"}, "drug": {0: "placebo", 1: "active"}}
    rounded.astype({"age": "float32"}).to_stata(tmp_path / "t.dta", write_index=False, value_labels=labels)
    result = quick(pd.read_stata(tmp_path / "t.dta"), treated="active")
    assert result.estimate == pytest.approx(quick(rounded, categorical=["stage"]).estimate, rel=1e-12)
    assert set(result.selected["age"]) <= set(rounded["age"])


def test_dates_and_lists_are_left_out_with_a_warning(trial: pd.DataFrame) -> None:
    frame = trial.assign(visit=pd.date_range("2024-01-01", periods=300), codes=[[1]] * 300)
    with pytest.warns(poisonaudit.AuditWarning) as caught:
        assert quick(frame).estimate == quick(trial).estimate
    assert all(any(name in str(warning.message) for warning in caught) for name in ("'visit'", "'codes'"))


def test_an_empty_frame_is_refused(trial: pd.DataFrame) -> None:
    with pytest.raises(poisonaudit.InputError, match="no rows"):
        quick(trial[:0])
