"""Tests, criteria and simulation, as plain functions."""

from skarima_select.evaluation.limiting import kullback_leibler, limiting_mse
from skarima_select.model.diagnostics import TestResult
from skarima_select.model.theory import simulate_arma
from skarima_select.reporting.accuracy_tests import clark_west, diebold_mariano
from skarima_select.selection.cacf.distribution import (
    AutocorrelationDistribution,
    CACFResult,
    cacf_test,
)
from skarima_select.selection.outliers import critical_value as outlier_critical_value
from skarima_select.stats.cross_correlation import ccf
from skarima_select.stats.hypotheses import (
    box_pierce,
    likelihood_ratio_test,
    ljung_box,
    normality_test,
    score_test,
    wald_test,
)
from skarima_select.stats.identification import acf, pacf

__all__ = [
    "AutocorrelationDistribution",
    "CACFResult",
    "TestResult",
    "acf",
    "box_pierce",
    "cacf_test",
    "ccf",
    "clark_west",
    "diebold_mariano",
    "kullback_leibler",
    "likelihood_ratio_test",
    "limiting_mse",
    "ljung_box",
    "normality_test",
    "outlier_critical_value",
    "pacf",
    "score_test",
    "simulate_arma",
    "wald_test",
]
