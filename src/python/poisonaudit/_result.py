"""What an audit found, as the engine wrote it."""

import html
import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd

from . import _frames, _plot


@dataclass(frozen=True, eq=False)
class LearnerResult:
    """What edited records did to your learner, refitted. No certificate covers it.

    Attributes:
        estimate: The mean of its estimates on the sample as it is.
        found: The size of `records` if they reach the threshold under most fresh seeds, or else None.
        crossed: The number of fresh seeds under which they do.
        seeds: The number of fresh seeds that were tried.
        fits: The fits made in all.
        records: The set that the search ended with, in your columns and types.
        clean: The seed, estimate and standard error of each fit of the sample as it is.
        poisoned: The same for each fresh seed, with `records` appended, removed or altered.
    """

    estimate: float
    found: int | None
    crossed: int
    seeds: int
    fits: int
    records: pd.DataFrame
    clean: pd.DataFrame
    poisoned: pd.DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """An audit. Print it for the verdict. All but `learner` concern the built-in models, or supplied predictions.

    Attributes:
        estimate: The AIPW estimate.
        standard_error: Its standard error.
        interval: Its 95% interval.
        certified: No set of this many catalog records or fewer, within the capacities, brings the refitted estimate to
            the threshold. None if no certificate ran.
        found: The fewest such records that the search found to do so. None if it found none, or did not run.
        budgets: For each direction and budget, the movement under each analysis.
        curves: The rows of curves.csv.
        selected: The chosen records, in your columns and types. `row` counts the frame's rows from one.
        learner: The attack on your learner, if you gave one.
        warnings: What was dropped, assumed or left out.
        json: All of result.json.
    """

    estimate: float
    standard_error: float
    interval: tuple[float, float]
    certified: int | None
    found: int | None
    budgets: pd.DataFrame
    curves: pd.DataFrame
    selected: pd.DataFrame
    learner: LearnerResult | None
    warnings: list[str]
    json: dict[str, Any]
    _text: str
    _html: str

    def __repr__(self) -> str:
        return self._text

    def _repr_html_(self) -> str:
        """The report, in a frame so that its styles and the notebook's leave each other alone."""
        style = "width: 100%; height: 40em; border: 0"
        return f'<iframe sandbox title="Audit report" style="{style}" srcdoc="{html.escape(self._html)}"></iframe>'

    def plot(self, ax: Any = None) -> Any:
        """Draws the estimate against the number of records, on matplotlib axes, and returns them."""
        return _plot.draw(self.curves, self.estimate, self.json["spec"]["audit"]["threshold"], ax)

    def report(self, path: str | os.PathLike[str]) -> None:
        """Saves the report, one HTML file that needs no other."""
        Path(path).write_bytes(self._html.encode())


def load(folder: Path, sample: pd.DataFrame) -> Result:
    whole = json.loads((folder / "result.json").read_bytes())
    summary = json.loads((folder / "summary.json").read_bytes())
    budgets = [{"direction": name, **row} for name, found in whole["directions"].items() for row in found["budgets"]]
    selected = _frames.read(folder / "selected", like=sample)
    return Result(
        estimate=whole["estimate"],
        standard_error=whole["standard_error"],
        interval=(whole["interval"][0], whole["interval"][1]),
        certified=summary.get("certified"),
        found=summary.get("found"),
        budgets=pd.DataFrame(budgets),
        curves=pd.read_csv(folder / "curves.csv", float_precision="round_trip"),
        selected=selected.astype({name: int for name in selected.columns[2:4]}),
        learner=_load_learner(whole["learner"], folder, sample) if "learner" in whole else None,
        warnings=whole["warnings"],
        json=whole,
        _text=summary["text"].rstrip(),
        _html=(folder / "report.html").read_bytes().decode(),
    )


def _load_learner(learner: dict[str, Any], folder: Path, sample: pd.DataFrame) -> LearnerResult:
    return LearnerResult(
        estimate=learner["clean"]["mean"],
        found=learner["found"],
        crossed=learner["poisoned"]["crossed"],
        seeds=len(learner["poisoned"]["runs"]),
        fits=learner["fits"],
        records=_frames.read(folder / "edited", like=sample),
        clean=pd.DataFrame(learner["clean"]["runs"]),
        poisoned=pd.DataFrame(learner["poisoned"]["runs"]),
    )
