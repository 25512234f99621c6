"""What every way of choosing a model shares: criteria, the space, the candidates and outliers."""
