"""Cross-validate in scikit-learn: does allowing for autocorrelation beat plain regression?"""

from sklearn.linear_model import LinearRegression
from sklearn.model_selection import TimeSeriesSplit, cross_val_score
from sktime.datasets import load_uschange

from skarima_select import RegARIMAEnsemble, RegARIMARegressor

y, X = load_uschange()
X, folds = X[["Income", "Production"]], TimeSeriesSplit(20, test_size=2)

for name, model in {
    "least squares": LinearRegression(),
    "selector": RegARIMARegressor(),
    "ensemble": RegARIMARegressor(RegARIMAEnsemble()),
}.items():
    error = -cross_val_score(model, X, y, cv=folds, scoring="neg_mean_squared_error").mean()
    print(f"{name:14} mean squared error {error:.3f}")
