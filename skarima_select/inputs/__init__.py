"""From labelled input to arrays and back: indexes, clocks, columns, horizons and arguments."""
