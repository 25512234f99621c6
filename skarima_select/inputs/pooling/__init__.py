"""Pooling with labels: from the rows of a panel to its model, and to what one series shares."""
