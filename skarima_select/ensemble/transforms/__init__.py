"""The transforms of y that models are fitted under, each with the detector that proposes it."""
