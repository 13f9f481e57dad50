"""Data frames to and from the engine, in the format that its FrameFile.cs describes."""

import json
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from pandas.api import types

from ._errors import AuditWarning

Doubles = NDArray[np.float64]
LARGEST_EXACT_INTEGER = 2**53
DAY = pd.Timedelta(days=1)


def write(frame: pd.DataFrame, stem: Path) -> None:
    headers = []
    with stem.with_suffix(".bin").open("wb") as cells:
        for name, column in frame.items():
            try:
                header, values = _encode(column)
            except TypeError:
                warnings.warn(f"Column {name!r} holds lists or records, and was not read.", AuditWarning, stacklevel=3)
                continue
            headers.append({"name": str(name), **header})
            values.tofile(cells)
    write_json({"rows": len(frame), "columns": headers}, stem.with_suffix(".json"))


def write_json(value: object, path: Path) -> None:
    path.write_text(json.dumps(value, ensure_ascii=False), encoding="utf-8", errors="replace")


def read(stem: Path, like: pd.DataFrame | None = None) -> pd.DataFrame:
    """Reads a frame. A column that is also in `like` gets back the type that it has there."""
    header = json.loads(stem.with_suffix(".json").read_bytes())
    cells = np.fromfile(stem.with_suffix(".bin")).reshape(len(header["columns"]), header["rows"])
    originals = {} if like is None else {str(name): column for name, column in like.items()}
    columns = {}
    for entry, values in zip(header["columns"], cells):
        original = originals.get(entry["name"])
        name = entry["name"] if original is None else original.name
        columns[name] = _labels(values, entry["labels"], original) if "labels" in entry else _numbers(values, original)
    return pd.DataFrame(columns)


def _encode(column: pd.Series) -> tuple[dict[str, Any], Doubles]:
    if types.is_float_dtype(column):
        # A narrow number stands for its shortest decimal, as it does in a file: 72.3 stays 72.3.
        width = getattr(column.dtype, "itemsize", 8)
        values = column.to_numpy(dtype=f"f{width}", na_value=np.nan)
        return {}, (values if width >= 8 else values.astype(str)).astype(np.float64)
    if types.is_timedelta64_dtype(column):
        return {}, np.asarray(column / DAY)
    if types.is_integer_dtype(column):
        values = np.asarray(column.astype(np.float64))
        if not (np.abs(values) >= LARGEST_EXACT_INTEGER).any():
            return {}, values
    places, distinct = pd.factorize(column.to_numpy(dtype=object))
    categorical = isinstance(column.dtype, pd.CategoricalDtype)
    header = {"labels": [str(value) for value in distinct], "categorical": categorical}
    return header, np.where(places < 0, np.nan, places)


def _numbers(values: Doubles, original: pd.Series | None) -> pd.Series:
    numbers = pd.Series(values)
    if original is not None and types.is_timedelta64_dtype(original):
        return numbers * DAY
    if original is not None and types.is_integer_dtype(original):
        # An appended outcome may be a fraction, or lie beyond a narrow type.
        if ((values == np.round(values)) & (values >= original.min()) & (values <= original.max())).all():
            return numbers.astype(original.dtype)
    return numbers


def _labels(places: Doubles, labels: list[str], original: pd.Series | None) -> pd.Series:
    distinct = [] if original is None else pd.unique(original.dropna().to_numpy(dtype=object))
    known = {str(value): value for value in distinct}
    values = [known.get(label, label) for label in labels]
    column = pd.Series([None if np.isnan(place) else values[int(place)] for place in places], dtype=object)
    return column.astype(original.dtype) if original is not None and known.keys() >= set(labels) else column
