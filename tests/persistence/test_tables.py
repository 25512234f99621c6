import pickle

import pandas as pd
import pytest
from pandas.testing import assert_frame_equal, assert_series_equal

from skarima_select.persistence import file_format

PLAIN = [
    pd.RangeIndex(3, name="row"),
    pd.Index(list("abc")),
    pd.period_range("2020Q1", periods=3, freq="Q-NOV"),
    pd.date_range("2020", periods=3, freq="W-MON", unit="s", name="week"),
    pd.to_datetime(["2020-01-01", "2020-01-03", "2020-02-01"]),
]
OTHERS = [
    pd.date_range("2020", periods=3, tz="Europe/Berlin"),
    pd.date_range("2020-01-15", periods=3, freq=pd.DateOffset(months=1)),
    pd.MultiIndex.from_product([["a"], range(3)]),
]


@pytest.mark.parametrize("index", [*PLAIN, *OTHERS])
def test_tables_come_back_as_they_were(index):
    table = pd.DataFrame({"a": [1.5, None, 2], "b": [1, 2, 3], "c": True, "d": list("xyz")}, index)
    content = {"table": table, "column": table.a, "empty": table[[]]}
    state = file_format.to_state(content)
    assert (b"pandas" in pickle.dumps(state)) == any(index is one for one in OTHERS)
    found = file_format.from_state(state)
    assert_frame_equal(found["table"], table)
    assert_series_equal(found["column"], table.a)
    assert found["empty"].shape == (3, 0)
    categories = table.astype({"d": "category"})
    assert_frame_equal(file_format.from_state(file_format.to_state({0: categories}))[0], categories)
