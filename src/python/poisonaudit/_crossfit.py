"""A learner made of scikit-learn estimators."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from ._errors import InputError


@dataclass(frozen=True)
class CrossFit:
    """Predicts each row from models that were fitted on the other folds.

    Attributes:
        classifier: Predicts the treatment, and has `predict_proba`.
        regressor: Predicts the outcome, and is fitted in each arm. For an outcome of 0 and 1 it may be a classifier.
        folds: The number of folds. Each seed draws them anew, within each arm.
        clip: Propensities are held to [clip, 1 - clip].
    """

    classifier: Any
    regressor: Any
    folds: int = 5
    clip: float = 0.01

    def __post_init__(self) -> None:
        if not hasattr(self.classifier, "predict_proba"):
            raise InputError("CrossFit: the classifier comes first, and must have predict_proba.")
        if not hasattr(self.regressor, "predict"):
            raise InputError("CrossFit: the regressor must be a scikit-learn estimator.")
        if self.folds < 2:
            raise InputError("CrossFit: folds must be 2 or more.")
        if not 0 <= self.clip < 0.5:
            raise InputError("CrossFit: clip must be at least 0 and below 0.5.")

    def predict(self, covariates: pd.DataFrame, treated: ArrayLike, outcome: ArrayLike, seed: int) -> pd.DataFrame:
        """The out-of-fold `propensity`, `control` and `treated`. Text and categories become indicators."""
        from sklearn.model_selection import StratifiedKFold

        features = pd.get_dummies(covariates).astype(float)
        arms = np.asarray(treated, dtype=int)
        outcomes = np.asarray(outcome, dtype=float)
        propensity = np.empty(len(arms))
        means = np.empty((2, len(arms)))
        for others, fold in StratifiedKFold(self.folds, shuffle=True, random_state=seed).split(features, arms):
            model = _seeded(self.classifier, seed).fit(features.iloc[others], arms[others])
            propensity[fold] = _mean(model, features.iloc[fold])
            for arm in 0, 1:
                rows = others[arms[others] == arm]
                model = _seeded(self.regressor, seed).fit(features.iloc[rows], outcomes[rows])
                means[arm, fold] = _mean(model, features.iloc[fold])
        held = propensity.clip(self.clip, 1 - self.clip)
        return pd.DataFrame({"propensity": held, "control": means[0], "treated": means[1]})


def _seeded(estimator: Any, seed: int) -> Any:
    """A fresh copy, in which every random_state that the user left open is the seed."""
    from sklearn.base import clone

    copy = clone(estimator)
    unset = [name for name, value in copy.get_params().items() if name.endswith("random_state") and value is None]
    return copy.set_params(**dict.fromkeys(unset, seed))


def _mean(model: Any, features: pd.DataFrame) -> Any:
    if hasattr(model, "predict_proba"):
        return model.predict_proba(features) @ model.classes_
    return model.predict(features)
