"""What the estimators share: base classes, fitted attributes, histories and saving."""
