"""The package's one function."""

import math
import os
import tempfile
import warnings
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from . import _engine, _frames, _result
from ._crossfit import CrossFit
from ._errors import AuditWarning, InputError
from ._result import Result

Function = Callable[[pd.DataFrame, int], Any]


def audit(
    frame: pd.DataFrame,
    /,
    treatment: str | None = None,
    outcome: str | None = None,
    covariates: Iterable[str] | None = None,
    *,
    spec: str | os.PathLike[str] | None = None,
    learner: CrossFit | Function | str | None = None,
    learner_fits: int | None = None,
    learner_jobs: int | None = None,
    learner_timeout: float | None = None,
    progress: bool = True,
    **keys: Any,
) -> Result:
    """Audits the AIPW estimate of the effect of `treatment` on `outcome`.

    Args:
        frame: The sample. Its index is ignored, and messages count its rows from one.
        treatment: The column of the two-valued treatment.
        outcome: The column of the outcome.
        covariates: The adjustment set. By default, every column without another role but identifiers and dates.
        spec: A spec file, whose values the other arguments override. Its `data.file` is not read.
        learner: Your own pipeline, to attack by refitting it: a `CrossFit`, a command, or a function
            `learner(frame, seed)` that returns the columns `propensity`, `control` and `treated` for each row.
        learner_fits: The most fits of the learner, 60 by default.
        learner_jobs: The most fits at once, one by default.
        learner_timeout: The most seconds for one fit, 600 by default.
        progress: Whether long work reports on standard error.
        keys: Any key of a spec without its section, such as `weight_cap=10`, or a section as a dictionary, such as
            `catalog={"kind": "perturbed", "perturb": {"age": 2}}`.

    Raises:
        InputError: The data, an argument or the learner cannot be used.
        EngineError: The engine could not run.
    """
    if not isinstance(frame, pd.DataFrame):
        raise TypeError(f"The data must be a pandas DataFrame, not {type(frame).__name__}.")
    options = {"treatment": treatment, "outcome": outcome, "covariates": covariates, **keys}
    flags = {
        "spec": None if spec is None else os.fspath(spec),
        "learner-fits": learner_fits,
        "learner-jobs": learner_jobs,
        "learner-timeout": learner_timeout,
        **_learner_flag(learner),
    }
    with tempfile.TemporaryDirectory(prefix="poisonaudit-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        _frames.write(frame, folder / "data")
        given = {key: _plain(value) for key, value in options.items() if value is not None}
        _frames.write_json(given, folder / "options.json")
        arguments = ["frame", name, *(f"--{flag}={value}" for flag, value in flags.items() if value is not None)]
        _engine.run(arguments, lambda seed: _fit(learner, frame, folder, seed), progress)
        result = _result.load(folder, frame)
    for warning in result.warnings:
        warnings.warn(warning, AuditWarning, stacklevel=2)
    return result


def _learner_flag(learner: object) -> dict[str, str]:
    if learner is None:
        return {}
    if isinstance(learner, str):
        return {"learner": learner}
    if isinstance(learner, CrossFit):
        return {"caller-learns": "coded"}
    if callable(learner):
        return {"caller-learns": "own"}
    raise InputError("learner: give a CrossFit(classifier, regressor), a function of (frame, seed), or a command.")


def _fit(learner: Any, sample: pd.DataFrame, folder: Path, seed: int) -> None:
    if isinstance(learner, CrossFit):
        coded = _frames.read(folder / f"{seed}-input")
        output = learner.predict(coded.iloc[:, 2:], coded.iloc[:, 0], coded.iloc[:, 1], seed)
    else:
        output = learner(_frames.read(folder / f"{seed}-input", like=sample), seed)
    if not isinstance(output, (pd.DataFrame, Mapping)):
        raise TypeError(
            f"it returned {type(output).__name__}. Return a DataFrame or a dict with propensity, control and treated."
        )
    _frames.write(pd.DataFrame(output), folder / f"{seed}-output")


def _plain(value: Any) -> Any:
    """An argument in JSON's types. The engine judges its value."""
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return value if math.isfinite(value) else str(value)
    if value is None or isinstance(value, (str, int)):
        return value
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, Iterable):
        return [_plain(item) for item in value]
    return str(value)
