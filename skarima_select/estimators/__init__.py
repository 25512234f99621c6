"""One file for each public estimator, sktime's and scikit-learn's."""
