"""The figure of a result."""

from typing import Any

import pandas as pd

# Each analysis that is drawn, with its label, colour and line.
LINES = {
    "exact": ("Worst case, models held fixed", "#0072B2", ":"),
    "refit": ("One-shot attack, refitted", "#E69F00", "-."),
    "search": ("Search, refitted", "#D55E00", "-"),
    "certificate": ("Certificate, a bound", "#009E73", "--"),
}


def draw(curves: pd.DataFrame, estimate: float, threshold: float, ax: Any) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("A plot needs matplotlib. Install it, or save result.report(path).") from error
        ax = pyplot.subplots()[1]
    points = curves[(curves["series"] == "budget") & curves["analysis"].isin(LINES)].sort_values("records")
    for analysis, (label, colour, line) in LINES.items():
        for index, (_, side) in enumerate(points[points["analysis"] == analysis].groupby("direction")):
            style = {"color": colour, "linestyle": line, "marker": ".", "label": label if index == 0 else None}
            ax.plot([0, *side["records"]], [estimate, *side["estimate"]], **style)
    ax.axhline(threshold, color="black", linewidth=0.8, label="Threshold")

    # A loose bound may be astronomical, so it does not set the scale.
    shown = [estimate, threshold, *points.loc[points["analysis"] != "certificate", "estimate"]]
    margin = 0.2 * (max(shown) - min(shown)) or 1
    ax.set(xlabel="Records", ylabel="Estimate", ylim=(min(shown) - margin, max(shown) + margin))
    ax.legend()
    return ax
