"""The parts of a model's summary."""

from collections.abc import Hashable, Iterable, Sequence

import numpy as np
import pandas as pd

from skarima_select.ensemble.outliers.adjustment import OutlierAdjustment
from skarima_select.model.diagnostics import default_lags, inverse_roots, portmanteau
from skarima_select.model.forecast import innovations
from skarima_select.model.forecasting.mixture import Mixture
from skarima_select.model.inference import Covariance
from skarima_select.model.spec import Data, Fit
from skarima_select.reporting.naming import Labels, model_name, scale_name
from skarima_select.reporting.summary import Section, pvalue
from skarima_select.selection.criteria import STANDALONE, Evidence
from skarima_select.selection.search.candidates import LEADING_ROWS, unit_root_radius
from skarima_select.selection.table import Table

_RUNNERS_UP = LEADING_ROWS - 1


def estimates(table: pd.DataFrame, covariance: Covariance, n: int, thin: list[int]) -> Section:
    """Return the section of a `coefficient_table`, which says if its errors are robust.

    `thin` lists the rows that rest on too few observations for a sandwich.
    """
    rows = [[*row[:4], pvalue(row.pvalue)] for row in table.itertuples()]
    header, lags = ["", "estimate", "std. error", "z", "p-value"], covariance.lags_for(n)
    also = f" and autocorrelation, by Newey and West's method with {lags} lags" * bool(lags)
    lines = [f"Standard errors are robust to heteroskedasticity{also}."] * covariance.is_sandwich
    if thin:
        lines.append(
            f"Too few observations bear on {', '.join(str(table.index[i]) for i in thin)} for that "
            "to be reliable, so no error there is put below the model's own."
        )
    return Section("Estimates", lines, [header, *rows]) if rows else Section()


def with_adjusted_pvalues(section: Section, adjusted: dict[Hashable, float]) -> Section:
    """Return the table of estimates with a column of p-values adjusted for selection."""
    if not adjusted:
        return section
    header, *rows = section.table
    line = (
        "The columns were chosen from the data, and `p-value` ignores that choice. Judge a column "
        "by `after selection`, which allows for all the candidate columns."
    )
    body = [[*row, pvalue(adjusted.get(row[0], np.nan))] for row in rows]
    return Section(section.heading, [*section.lines, line], [[*header, "after selection"], *body])


def fit_statistics(fit: Fit, data: Data) -> Section:
    """Return the section with the likelihood, the information criteria and a Ljung-Box test."""
    evidence = Evidence.of(fit)
    names = "AIC", "AICc", "BIC"
    criteria = [f"{name} {STANDALONE[name.lower()](evidence):.2f}" for name in names]
    lines = [f"sigma2 {fit.sigma**2:.4g}, log likelihood {fit.loglik:.2f}", ", ".join(criteria)]
    residuals, n_arma = innovations(fit, data).errors / fit.sigma, fit.spec.n_estimated
    lags = default_lags(len(residuals), fit.spec.factors[-1].period, n_arma)
    if lags < len(residuals) and residuals.std() > 0.01:
        test = portmanteau(residuals, lags, n_arma, True)
        lines.append(
            f"{test.name}: Q {test.statistic:.2f} on {test.df} df, p-value {pvalue(test.pvalue)}"
        )
    else:
        lines.append("Ljung-Box: too few residuals, or no variation in them")
    ma_sizes = (np.abs(ma).max(initial=0.0) for *_, ma in inverse_roots(fit))
    if not fit.spec.structural and any(size > 1 / unit_root_radius(fit.nobs) for size in ma_sizes):
        lines.append(
            "An MA root is at the unit circle, so standard errors and p-values are unreliable. "
            "y may be over-differenced, or its season fixed."
        )
    return Section("Fit", lines)


def runners_up(table: Table, name: str, labels: Labels) -> Section:
    """Return the table of the best candidates, with how far each trails the winner."""
    scores = table.scores()[name]
    rows = np.flatnonzero((table.status == 0) & np.isfinite(scores))[: _RUNNERS_UP + 1]
    body = [[model_name(table.spec(r), labels), scores[r], scores[r] - scores[0]] for r in rows]
    heading = f"Winner and runners-up, of {len(scores) + table.unlisted:,} candidates"
    return Section(heading, table=[["model", name, "difference"], *body] if body else [])


def weights(
    mixture: Mixture, data: Data, inclusion: Iterable[tuple[Hashable, float]], labels: Labels
) -> list[Section]:
    """Return sections on the ensemble's weight by model property, and on its heaviest members."""
    entries = mixture.entries()
    titles = "scale", "trend", "season", "model family", "transform of y"
    traits: dict[str, dict[str, float]] = {title: {} for title in titles}
    for weight, member, component in entries:
        transforms = filter(None, (one.describe(labels.time) for one in component.transforms))
        own = member.traits(component.view(mixture.visible(data)))
        names = scale_name(member.scale), *own, component.family, " and ".join(transforms) or "none"
        for shares, name in zip(traits.values(), names, strict=True):
            shares[name] = shares.get(name, 0.0) + weight
    lines = [f"{title}: {_percentages(shares.items())}" for title, shares in traits.items()]
    used = [(name, share) for name, share in inclusion if share]
    lines += [f"with each regressor: {_percentages(used)}"] if used else []
    rows = [[model_name(m.spec, labels), f"{weight:.1%}"] for weight, m, _ in entries[:_RUNNERS_UP]]
    return [
        Section("Share of the ensemble's weight", lines),
        Section("Members with the largest weights", table=[["model", "weight"], *rows]),
    ]


def pooling(mixture: Mixture, pooled: bool, labels: Labels) -> Section:
    """Return the section on how much of an ensemble's forecast comes from the panel model."""
    share = sum(sum(one.weights) for one in mixture.components if one.family == "pooled")
    lines = [f"{share:.0%} of the forecast comes from the panel's model."] if pooled else []
    if columns := [c for one in mixture.components[0].transforms for c in one.columns]:
        names = ", ".join(str(labels.column(column)) for column in columns)
        lines.append(f"These regressors never varied, so their effects are pooled: {names}.")
    return Section("Pooling", lines)


def outliers(
    adjustment: OutlierAdjustment | None, rows: Sequence[Sequence[object]], labels: Labels
) -> Section:
    """Return the section on an ensemble's outliers, with the probabilities of uncertain types."""
    if adjustment is None:
        return Section("Outliers, in the member with the largest weight", table=rows)
    kinds = {0.0: "already over", 1.0: "level shift"}  # by the rate at which the effect persists
    lines = [
        f"The outlier from {labels.time(outlier.position)} may be a new level: "
        + _percentages((kinds.get(rate, "temporary change"), p) for p, rate in outlier.outcomes)
        for outlier in adjustment.found
        if len(outlier.outcomes) > 1
    ]
    how = "multiply y (sizes are on the log scale)" if adjustment.log else "add to y"
    return Section(f"Outliers, which {how}", lines, rows)


def _percentages(shares: Iterable[tuple[Hashable, float]]) -> str:
    return ", ".join(f"{name} {share:.0%}" for name, share in sorted(shares, key=lambda s: -s[1]))
