"""The sktime and scikit-learn faces: the only layer that knows indexes and column names."""
