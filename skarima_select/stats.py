"""Tests, criteria and simulation, as plain functions."""

from skarima_select.model.diagnostics import TestResult, ljung_box

__all__ = ["TestResult", "ljung_box"]
