"""Lai and Lee's choice of a model by Fisher information and by regressions."""
