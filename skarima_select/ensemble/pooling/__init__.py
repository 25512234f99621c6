"""The panel model: one regression for many series, and the parameters that each takes from it."""
