"""Sizes past which a request is refused at once, before memory is taken."""

MAX_LENGTH = 5_000_000
"""Positions in a series, missing ones included."""
MAX_FILLED = 100_000
"""Missing dates that may be filled in when they outnumber the given ones ten to one."""
MAX_HORIZON = 50_000
MAX_PERIOD = 20_000
MAX_DEGREE = 5_000
"""Degree of a multiplied-out AR, MA or differencing polynomial."""
MAX_ORDER = 100
"""AR or MA coefficients in one factor."""
MAX_TESTED_LAGS = 40
"""Lags in the saddlepoint test, whose cost grows as their fifth power."""
MAX_COLUMNS = 5_000
"""Columns of X, once categories and lags are written out."""
MAX_CELLS = 200_000_000
"""Numbers in the regression matrix, or in one set of simulated paths."""
MAX_ERROR_MODELS = 20_000
"""ARMA orders in an exhaustive search."""
MAX_CANDIDATES = 5_000_000
"""Orders times regressor subsets in an exhaustive search."""
MAX_VALUE = 1e100
"""Size of a value of y or X, so that squares stay finite."""
