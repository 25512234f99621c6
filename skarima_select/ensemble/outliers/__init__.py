"""Find and remove additive outliers (AO), level shifts (LS) and temporary changes (TC)."""
