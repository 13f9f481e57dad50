"""The tests run against the installed wheel."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

SHARED = Path(__file__).resolve().parents[4] / "shared"


@pytest.fixture
def trial() -> pd.DataFrame:
    random = np.random.default_rng(1)
    age = random.normal(60, 10, 300)
    stage = random.choice([1, 2, 3], 300)
    drug = random.binomial(1, 1 / (1 + np.exp((60 - age) / 20)))
    change = 0.8 * drug + age / 10 + (stage == 2) + random.normal(size=300)
    return pd.DataFrame({"age": age, "stage": stage, "drug": drug, "change": change})


@pytest.fixture
def shared() -> Path:
    if not SHARED.is_dir():
        pytest.skip("There is no ../shared folder")
    return SHARED
