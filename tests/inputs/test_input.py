"""Data as people have it: the same result as for clean data, or an error that names the cause."""

import decimal

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from pandas.testing import assert_series_equal

from skarima_select import InputError, RegARIMA, RegARIMASelector, SkarimaWarning
from tests.dense import arma

N, H = 60, 5
VALUES = np.round(50 + 8 * arma(0, N, [0.6]))
MODEL = RegARIMA(order=(1, 1, 1))


def dates(start, freq, **options):
    return pd.DatetimeIndex(list(pd.date_range(start, periods=N + H, freq=freq, **options)))


def forecast(y, X=None, future=None):
    return MODEL.clone().fit(y, X).predict(H, future)


INDEXES = {
    "month starts": dates("2001-01", "MS"),
    "month ends": dates("2001-01", "ME"),
    "mid-month": dates("2001-01", "MS") + pd.Timedelta(days=14),
    "the 30th": pd.DatetimeIndex(
        [pd.Timestamp("2001-01-30") + pd.DateOffset(months=k) for k in range(N + H)]
    ),
    "business month ends": dates("2001-01", "BME"),
    "business month starts": dates("2001-01", "BMS"),
    "quarter ends": dates("2001-01", "QE"),
    "years": dates("1950", "YS"),
    "half months": dates("2001-01", "SMS"),
    "weeks": dates("2001-01", "W-WED"),
    "four weeks": dates("2001-01-03", "28D"),
    "business days": dates("2021-03-03", "B"),
    "six-day weeks": dates("2021-03-03", pd.offsets.CustomBusinessDay(weekmask="1111110")),
    "business hours": pd.date_range("2021-03-03", periods=N + H, freq="bh"),
    "own holidays": pd.bdate_range("2021-03-03", periods=N + H, freq="C", holidays=["2021-04-02"]),
    "ten minutes": dates("2021-03-03 08:05", "10min"),
    "hours over spring": dates("2021-03-27", "h", tz="Europe/Paris"),
    "hours into autumn": dates("2021-10-28 13:00", "h", tz="Europe/Paris"),
    "days over a change": dates("2021-02-20", "D", tz="America/New_York"),
    "local six hours": dates("2021-03-20", "6h").tz_localize("Europe/Paris"),
    "periods": pd.period_range("2001Q2", periods=N + H, freq="Q"),
    "business periods": dates("2021-03-03", "B").to_period("D"),
    "integer years": pd.Index(np.arange(1950, 1950 + N + H)),
    "census years": pd.Index(np.arange(N + H) * 5 + 1700),
}


@pytest.mark.parametrize("name", INDEXES)
@pytest.mark.parametrize("order", [1, -1])
def test_labels_change_no_number_and_continue(name, order):
    index = INDEXES[name].rename("when")
    y = pd.Series(VALUES, index[:N], name="sales")
    model = MODEL.clone().fit(y.iloc[::order])
    result = model.predict(H)
    assert_allclose(result, np.ravel(forecast(VALUES)))
    assert result.index.equals(index[N:])
    assert (result.name, result.index.name) == ("sales", "when")
    model.update(pd.Series([50.0], index[N : N + 1]))
    assert model.predict([2]).index[0] == index[N + 2]
    assert model.forecast_history(1, N - 2).errors.index.equals(index[N - 2 : N + 1])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%Y-%m-%dT%H:%M:%S", "%d/%m/%Y", "%m/%d/%Y", "date"])
def test_dates_as_text(forecaster, form):
    index = dates("2001-01", "ME")
    labels = index.date if form == "date" else index.strftime(form)
    X = pd.DataFrame({"x": arma(1, N + H)}, labels)
    result = forecaster.fit(pd.Series(VALUES, labels[:N])[::-1], X).predict(
        list(labels[N:]), X[::-1]
    )
    clean = forecaster.fit(pd.Series(VALUES, index[:N]), X.set_axis(index)).predict(
        H, X.set_axis(index)
    )
    assert_allclose(result, clean)
    assert result.index.equals(index[N:])


def test_monthly_dates_that_wander():
    index = dates("2001-01", "WOM-2FRI")[:N]
    model = MODEL.clone().fit(pd.Series(VALUES, index))
    assert_allclose(model.predict(H), np.ravel(forecast(VALUES)))
    assert model.predict_residuals().index.equals(index)
    assert model.predict(2).index.strftime("%Y-%m").tolist() == ["2006-01", "2006-02"]


@pytest.mark.parametrize(
    "name", ["month ends", "business days", "hours over spring", "periods", "integer years"]
)
def test_missing_dates_are_counted_and_become_gaps(name):
    y = pd.Series(VALUES, INDEXES[name][:N])
    with pytest.warns(SkarimaWarning, match="skips 3 times") as caught:
        result = forecast(y.drop(y.index[[1, 30, 31]]))
    assert len(caught) == 1
    assert_allclose(result, forecast(y.mask(y.index.isin(y.index[[1, 30, 31]]))))
    assert result.index.equals(INDEXES[name][N:])


def test_leading_and_trailing_nan(forecaster):
    padded = forecaster.fit(pd.Series(np.r_[np.nan, np.nan, VALUES, np.nan])).predict_interval(2)
    assert_allclose(padded, forecaster.fit(pd.Series(VALUES)).predict_interval([2, 3]))


def read_only(values):
    values = values.copy()
    values.flags.writeable = False
    return values


DTYPES = [
    "int32",
    "uint8",
    "float32",
    "Int64",
    "Float64",
    "int64[pyarrow]",
    "double[pyarrow]",
    object,
]
CONTAINERS = [
    list,
    tuple,
    read_only,
    lambda v: v[:, None],
    lambda v: pd.DataFrame({"y": v}),
    lambda v: pd.Series([decimal.Decimal(x) for x in v]),
    lambda v: pd.Series(v).astype(str),
    *(lambda v, dtype=dtype: pd.Series(v).astype(dtype) for dtype in DTYPES),
]


@pytest.mark.parametrize("wrap", CONTAINERS)
def test_containers_and_dtypes(wrap):
    x = np.round(20 + 3 * arma(1, N + H))
    expected = forecast(pd.Series(VALUES), pd.DataFrame(x), pd.DataFrame(x))
    assert_allclose(np.ravel(forecast(wrap(VALUES), wrap(x[:N]), wrap(x))), expected)


def test_flags_and_nullable_gaps():
    flags = VALUES > 50
    assert_allclose(forecast(flags), forecast(flags.astype(float)))
    gappy = pd.Series(VALUES).mask(lambda y: y.index == 7)
    assert_series_equal(forecast(gappy.astype("Int64")), forecast(gappy))


@pytest.mark.parametrize("dtype", [object, "string", "category"])
def test_categories_are_one_group(dtype):
    shift = pd.Series(np.random.default_rng(0).choice(["day", "late", "night"], N + H))
    y, X = pd.Series(VALUES) + 30 * (shift[:N] == "night"), shift.astype(dtype).to_frame("shift")
    model = RegARIMASelector(criterion="bic").fit(y, X)
    assert model.regressors_ == ["shift[late]", "shift[night]"]
    dummies = pd.get_dummies(shift, drop_first=True)
    assert_allclose(forecast(y, X, X), forecast(y, dummies, dummies))
    with pytest.warns(SkarimaWarning, match="'shift' has 1 unseen level, first at 60"):
        model.predict(1, pd.DataFrame({"shift": ["dawn"]}, [N]))


def test_x_may_be_longer_or_hold_only_the_needed_rows(forecaster, uschange):
    y, X = uschange
    if not forecaster.get_tag("capability:non_contiguous_X"):
        forecaster.set_params(denominator=0)  # an effect that lingers needs every row
    full = forecaster.fit(y[10:150], X).predict(6, X)
    for rows in X.loc[[151, 155]], X.loc[[151, 155]].to_numpy(), X[150:].to_numpy():
        assert_series_equal(forecaster.predict([2, 6], rows), full.loc[[151, 155]])


MONTHS = INDEXES["month starts"][:N]
HOURS = dates("2021-01-01", "h")[:N]


def with_label(index, label):
    return pd.Series(VALUES, index.delete(9).insert(9, label))


def with_value(value):
    return pd.Series([*VALUES[:9], value, *VALUES[10:]], MONTHS)


@pytest.mark.parametrize(
    ("y", "message"),
    [
        (with_label(MONTHS, MONTHS[3]), "more than one row at 2001-04-01"),
        (with_label(HOURS, HOURS[9] + pd.Timedelta("7min")), "no regular step: 2021-01-01 09:07"),
        (with_label(MONTHS, pd.Timestamp("2001-10-19")), "no regular step: 2001-10-19"),
        (with_label(HOURS, pd.Timestamp("2201-01-01 09:00")), "jumps from .* to 2201-01-01 09:00"),
        (with_label(MONTHS, pd.NaT), "no label in row 9"),
        (pd.Series(VALUES, MONTHS.strftime("%d/%m/%Y")), "'01/02/2001', whose day and month"),
        (pd.Series(VALUES, np.cumsum(VALUES).astype(int)), "no regular step"),
        (pd.Series(VALUES, MONTHS.strftime("%Y%m").astype(int)), "200101, which look like dates"),
        (with_value("1,234"), "'1,234' at 2001-10-01"),
        (with_value(np.inf), "inf at 2001-10-01"),
        (with_value(0.0), "box_cox=0 needs positive values, but y is 0 at 2001-10-01"),
        (pd.Series(np.nan, MONTHS), "no observed values from 2001-01-01"),
    ],
)
def test_bad_y_names_the_first_offender(forecaster, y, message):
    with pytest.raises(InputError, match=message):
        forecaster.set_params(box_cox=0).fit(y)


def test_bad_x_names_the_first_offender(uschange):
    y, X = uschange
    model = RegARIMA().fit(y[:150], X)
    with pytest.raises(InputError, match="column 'Income' at 150"):
        model.predict(3)
    with pytest.warns(SkarimaWarning, match="'Income' has 1 blank, first at 152"):
        model.predict(3, X[:152])
    damaged = X.assign(Income=X.Income.astype(object).where(X.index != 5, "n/a"))
    with pytest.raises(InputError, match="'Income' has 'n/a' at 5"):
        model.fit(y, damaged)


@pytest.mark.parametrize(
    "request_",
    [
        lambda: RegARIMA().fit(np.zeros(5_000_001)),
        lambda: RegARIMA().fit(VALUES).predict(10**12),
        lambda: RegARIMA().fit(VALUES).predict([10**9]),
        lambda: RegARIMA().fit(VALUES).simulate(1000, n_paths=10**9),
        lambda: RegARIMA().fit(VALUES, np.zeros((N, 5001))),
        lambda: RegARIMA(seasonal_order=(0, 0, 1, 10**9)).fit(VALUES),
        lambda: RegARIMA(seasonal_order=(0, 0, 1, 8760)).fit(VALUES),
        lambda: RegARIMASelector(sp=10**9).fit(VALUES),
        lambda: RegARIMASelector(search="exhaustive").fit(
            VALUES, np.random.default_rng(0).random((N, 30))
        ),
        lambda: (
            RegARIMA()
            .fit(pd.Series(VALUES, HOURS))
            .update(pd.Series([1.0], [pd.Timestamp("2201")]))
        ),
    ],
)
def test_limits_are_refused(request_):
    with pytest.raises(InputError, match=r"limit|to \d"):
        request_()


def test_panels_are_tidied_too():
    clean = pd.concat([pd.Series(VALUES + i, MONTHS, name="y") for i in (0, 9)], keys=["a", "b"])
    messy = clean.rename(lambda time: f"{time:%Y-%m-%d}", level=1).astype(object)
    assert_allclose(
        forecast(messy.sample(frac=1, random_state=0).to_frame()), forecast(clean.to_frame())
    )


def test_dates_in_a_column_of_y_are_told_to_become_its_index():
    table = pd.DataFrame({"day": pd.date_range("2020", periods=N), "sales": VALUES})
    with pytest.raises(InputError, match="set_index"):
        MODEL.clone().fit(table)
