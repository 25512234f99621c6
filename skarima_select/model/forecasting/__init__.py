"""From fitted members to the distribution of y: mixtures, guards, shocks and components."""
