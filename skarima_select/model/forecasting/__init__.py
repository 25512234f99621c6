"""From fitted members to the distribution of y: mixtures, bounds and decompositions."""
