"""From fitted members to the distribution of y: mixtures, guards and components."""
