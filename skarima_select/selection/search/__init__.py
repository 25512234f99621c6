"""The selector's search over differencing, orders and subsets of the regressors."""
