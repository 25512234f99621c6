"""Screen y for patterns that its index does not name: in the month, by holidays, or any cycle."""
