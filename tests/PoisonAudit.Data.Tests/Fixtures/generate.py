#!/usr/bin/python3
"""Write the Stata and Excel fixtures with pandas and xlwt. Every value is made up here."""
import datetime
import struct
from pathlib import Path

import numpy as np
import pandas as pd
import xlwt

FOLDER = Path(__file__).parent
TABLE = pd.DataFrame({
    "int8": np.array([-127, 0, 100, 5], np.int8),
    "int16": np.array([-32767, 0, 32740, 300], np.int16),
    "int32": np.array([-2147483647, 0, 2147483620, 70000], np.int32),
    "single": np.array([0.1, np.nan, -72.3, 1e10], np.float32),
    "real": [0.1 + 0.2, np.nan, -1e300, 2.5],
    "town": ["Zürich", "", "01", "north"],
    "remark": ["first", "", "ü" * 30, "first"],
    "arm": pd.Categorical(["drug", "placebo", "placebo", "drug"]),
    "pain": np.array([1, 2, 99, 3], np.int8),
    "day": pd.to_datetime(["2021-03-04", None, "1950-01-01", "1960-01-01"]),
    "month": pd.to_datetime(["2021-03-01", None, "1950-12-01", "1960-01-01"]),
})


def mend_long_strings(path: Path, release: int) -> None:
    """pandas 1.5 writes the long strings of a big-endian file in the wrong order. Put them as `help dta` says."""
    data = path.read_bytes()
    variable = TABLE.columns.get_loc("remark") + 1
    width = {117: 4, 118: 2, 119: 3}[release]
    entry = "IIBI" if release == 117 else "IQBI"
    for row in (1, 3):
        length = len(TABLE.remark[row - 1].encode()) + 1
        wrong, right = (b"GSO" + struct.pack(order + entry, variable, row, 130, length) for order in "<>")
        parts = [row.to_bytes(8 - width, "big"), variable.to_bytes(width, "big")]
        head, tail = data.split(b"<data>")
        data = head + b"<data>" + tail.replace(parts[0] + parts[1], parts[1] + parts[0]).replace(wrong, right)
    path.write_bytes(data)


for release in (117, 118, 119):
    for order in ("little", "big"):
        path = FOLDER / f"release{release}-{order}.dta"
        TABLE.to_stata(path, version=release, byteorder=order, write_index=False, convert_strl=["remark"],
                       convert_dates={"day": "td", "month": "tm"}, value_labels={"pain": {99: "refused"}},
                       time_stamp=datetime.datetime(2000, 1, 1))
        if order == "big" and b"GSO\0" not in path.read_bytes():
            mend_long_strings(path, release)

for order in ("little", "big"):
    TABLE.to_stata(FOLDER / f"release114-{order}.dta", version=114, byteorder=order, write_index=False,
                   convert_dates={"day": "td", "month": "tm"}, value_labels={"pain": {99: "refused"}},
                   time_stamp=datetime.datetime(2000, 1, 1))

CODED = pd.DataFrame({name: np.array([0, 1, 1, 0], np.int8) for name in ("smoked", "arm", "answer", "died")})
CODED.to_stata(FOLDER / "coded.dta", version=114, write_index=False, time_stamp=datetime.datetime(2000, 1, 1),
               value_labels={"smoked": {0: "nonsmoker", 1: "smoker"}, "arm": {0: "drug", 1: "placebo"},
                             "answer": {0: "yes", 1: "no"}, "died": {0: "alive", 1: "dead"}})

book = xlwt.Workbook()
sheet = book.add_sheet("trial")
for row, cells in enumerate([["a", "y", "site"], [1, 0.25, "Zürich"], [0, -3, "01"]]):
    for column, cell in enumerate(cells):
        sheet.write(row, column, cell)
book.save(FOLDER / "excel97.xls")
