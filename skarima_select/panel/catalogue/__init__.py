"""`PanelForecaster`: many series that are fitted once, stored, updated and summed."""
