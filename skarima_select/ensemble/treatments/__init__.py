"""Ways to read y. Each gives the data that members see, and the way back for forecasts."""
