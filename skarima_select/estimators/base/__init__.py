"""What the estimators share: base classes, fitted attributes, horizons and saving."""
