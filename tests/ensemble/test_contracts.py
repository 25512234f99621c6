"""What every registered transform and model family must do, and some added ones with them.

A new detector or family needs a series in `TASKS` that it acts on.
"""

import functools
from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose

from skarima_select import RegARIMAEnsemble
from skarima_select.ensemble import Atoms, EnsembleMember, FamilyFit, Spec, Transform
from skarima_select.ensemble.backtest import Backtest
from skarima_select.ensemble.pooling.unvaried_regressors import group_effects
from skarima_select.ensemble.registry import DETECTORS, FAMILIES
from skarima_select.ensemble.season_windows import Seasons
from skarima_select.ensemble.task import EnsembleOptions, FitTask
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.ensemble.weights import CandidateComponent
from skarima_select.model.estimate import estimate
from skarima_select.model.forecasting.closures import Closure, while_open
from skarima_select.model.forecasting.member import Draw, Request
from skarima_select.model.forecasting.mixture import Mixture, MixtureComponent
from skarima_select.model.forecasting.predictive import points, predictive, simulate
from skarima_select.model.forecasting.regarima_member import RegArimaMember
from skarima_select.model.spec import Data, Factor
from skarima_select.selection.space import Space
from tests import extensions
from tests.panels import indexed, shops
from tests.series import noise

N, H, LEVELS = 120, 6, [0.1, 0.5, 0.9]
T = np.arange(N)
LEVEL = 100 + noise(N, 4)


def task_of(y, periods=(), **more):
    space = Space(periods, transforms=(None, 0.0), any_cycle=True)
    return FitTask(space, Data(np.asarray(y, float), np.empty((len(y) + H, 0))), **more)


def closed_in_winter():
    closures = (Closure(period=12, phases=(0, 1, 2, 3)),)
    task = task_of(LEVEL, (12,), closures=closures)
    return task._replace(data=while_open(closures, task.data))


def pooled():
    """A young item that has never been promoted, and will be."""
    panel = indexed(shops(0, 4)).query("item > 1 and ds < '2023'")
    young = shops(1).query("item == 0 and family == 'ices'").set_index("ds")[:8]
    model = RegARIMAEnsemble(pool=["family"]).pretrain(panel[["y"]], panel[["promo"]])
    sample = model.fit(young.y, young[["promo", "family"]]).fitted_model().sample
    data = sample.data(np.vstack([sample.X, np.resize([0.0, 1.0], (H, 1))]))
    return FitTask(Space((12,), columns=(0,)), data, shared=sample.shared_parameters())


TASKS = {
    "counts": lambda: task_of(np.random.default_rng(0).poisson(1.5, N)),
    "week": lambda: task_of(LEVEL + 20 * (T % 7 == 5), (7,)),
    "launch": lambda: task_of(LEVEL * (T >= 30)),
    "discontinued": lambda: task_of(LEVEL * (T < N - 6)),
    "stock-out": lambda: task_of(LEVEL * (np.abs(T - 50) > 3)),
    "off season": closed_in_winter,
    "ceiling": lambda: task_of(
        100 / (1 + np.exp((60 - T) / 25 + noise(N, 0.05))), options=EnsembleOptions(ceiling=100)
    ),
    "cycle": lambda: task_of(LEVEL + 20 * np.sin(2 * np.pi * T / 9)),
    "break": lambda: task_of(LEVEL * np.where(T < 70, 1, 2)),
    "last value": lambda: task_of(LEVEL * np.where(T == N - 1, 0.4, 1)),
    "calm": lambda: task_of(100 + noise(2 * N) * np.repeat([10, 1], N)),
    "slump": lambda: task_of(LEVEL * np.where(np.abs(T - 105) < 3, 0.7, 1), (12,)),
    "new weekday": lambda: task_of(LEVEL * np.where((T % 7 == 2) & (T > 85), 1.6, 1), (7,)),
    "pooled": pooled,
}
task_named = functools.cache(lambda name: TASKS[name]())


def detect_group_effects(task):
    return [CandidateTransform(one) for one in group_effects(task)]


ALL_DETECTORS = {one.__name__: one for one in (*DETECTORS, detect_group_effects)} | {
    "times 3": extensions.offering(extensions.Affine(3.0)),
    "far from y": extensions.offering(extensions.Affine(1e-3, 50.0)),
    "log1p": extensions.offering(extensions.Log1p()),
    "less a cycle": extensions.detect_cycle,
}
ALL_FAMILIES = FAMILIES | {"added": extensions.CycleFamily()}


class LatestValues(EnsembleMember):
    """A discrete member without estimates: each of the last five values is as likely."""

    spec = Spec(title="the latest values")

    def distribution(self, data, positions, request):
        values, counts = np.unique(data.y[~np.isnan(data.y)][-5:], return_counts=True)
        return [Atoms(1.0, values, np.tile(counts / counts.sum(), (len(positions), 1)))]

    def paths(self, data, positions, request, draw):
        return draw.rng.choice(data.y[~np.isnan(data.y)][-5:], (draw.n_paths, len(positions)))


def transformed_models(name):
    """Each transform that the detector finds, with data and a member of each kind under it."""
    found = 0
    for task in map(task_named, TASKS):
        for candidate in ALL_DETECTORS[name](task):
            if (transform := candidate.transform) is None:
                continue
            found, view = found + 1, transform.forward(task.data)
            if candidate.keeps_counts:
                yield transform, task.data, LatestValues()
            # A closed form keeps a log member on its scale, which cannot reach zero.
            positive = np.nanmin(view.y) > 0 and not (
                name == "detect_outliers" and 0 in task.data.y
            )
            for power in (None, 0.0) if positive else (None,):
                walk = Spec((Factor(0, 1, 0),), box_cox=power)
                if np.nanstd(view.y) and np.nanstd(np.diff(view.y)) < np.nanmean(view.y) / 4:
                    yield transform, task.data, RegArimaMember(estimate(walk, view))
    assert found, "No series in TASKS makes this detector find anything."


def mixture_of(member, *transforms):
    return Mixture((MixtureComponent((member,), (1.0,), "test", transforms),))


def ahead(data):
    return len(data.y) + np.arange(H)


def assert_points_quantiles_and_paths_agree(mixture, data):
    low, median, high = predictive(mixture, data, ahead(data)).quantiles(LEVELS)
    assert_allclose(points(mixture, data, ahead(data), Request(), False), median, rtol=1e-6)
    paths = simulate(mixture, data, ahead(data), Request(), Draw(8000, np.random.default_rng(0)))
    for level, quantile in zip(LEVELS, (low, median, high), strict=True):
        slack = 1e-3 * (high - low) + 1e-9
        assert (np.mean(paths < quantile - slack, axis=0) < level + 0.025).all()
        assert (np.mean(paths <= quantile + slack, axis=0) > level - 0.025).all()


@pytest.mark.parametrize("name", ALL_DETECTORS)
class TestEveryTransform:
    def test_points_quantiles_and_paths_agree(self, name):
        for transform, data, member in transformed_models(name):
            assert_points_quantiles_and_paths_agree(mixture_of(member, transform), data)

    def test_quantiles_are_the_inverse_of_the_members(self, name):
        for transform, data, member in transformed_models(name):
            own = predictive(mixture_of(member), transform.forward(data), ahead(data))
            expected = own.quantiles(LEVELS)
            if hasattr(transform, "widening") and transform.widening != 1:
                transform = replace(transform, widening=1.0)
            piece = member.distribution(transform.forward(data), ahead(data), Request())[0]
            for scenario in transform.scenarios(data, ahead(data)):
                certain = scenario._replace(probability=1.0, stderr=np.zeros(()))
                inverse = transform.inverse(expected, certain)
                for invert in type(transform).invert, Transform.invert:
                    (found,) = invert(transform, [certain], piece)
                    found = predictive(mixture_of(Fixed(found)), data, ahead(data))
                    # Pooled counts are kept whole, which moves them by up to a step of their grid.
                    coarse = name == "detect_group_effects" and isinstance(piece, Atoms)
                    tolerance = (0.6 if coarse else 0.02) * np.ptp(inverse, axis=0).max()
                    assert_allclose(found.quantiles(LEVELS), inverse, rtol=1e-6, atol=tolerance)

    def test_a_backtest_gives_the_forecast_that_was_made_then(self, name):
        for transform, data, member in transformed_models(name):
            view, seen = transform.forward(data), np.flatnonzero(~np.isnan(data.y))
            seen = seen[seen > np.argmax(~np.isnan(view.y))]
            backtest = Backtest.of(data.y, seen, Seasons.of((), len(seen)), 8)
            fit = FamilyFit([member], np.ones(1))

            def own(backtest, view=view, member=member):
                return backtest.refitted(view, lambda _: mixture_of(member))

            candidate = CandidateComponent.of("test", fit, view, own).under(transform, data)
            whole = mixture_of(member, transform)
            for origin, row in zip(backtest.origins, candidate.forecasts(backtest), strict=True):
                made = predictive(whole, data.window(0, origin), np.array([origin])).median()
                assert row[0] == pytest.approx(made[0], rel=2e-3, abs=1e-5 * np.nanmax(data.y))


class Fixed(EnsembleMember):
    spec = Spec()

    def __init__(self, piece):
        self.piece = piece

    def distribution(self, data, positions, request):
        return [self.piece]


def fits_of(family):
    found = [(task, fit) for task in map(task_named, TASKS) if (fit := family.fit(task))]
    assert found, "No series in TASKS suits this family."
    return found[:3]


@pytest.mark.parametrize("name", ALL_FAMILIES)
class TestEveryFamily:
    def test_weights_are_ranked_and_sum_to_one(self, name):
        for _, fit in fits_of(ALL_FAMILIES[name]):
            assert len(fit.weights) == len(fit.members)
            assert fit.weights.sum() == pytest.approx(1)
            assert (np.diff(fit.weights) <= 0).all()

    def test_points_quantiles_and_paths_agree(self, name):
        for task, fit in fits_of(ALL_FAMILIES[name]):
            component = MixtureComponent(tuple(fit.members), tuple(fit.weights), name)
            assert_points_quantiles_and_paths_agree(Mixture((component,)), task.data)

    def test_its_backtest_is_no_better_than_refitting_it(self, name):
        """Its own backtest may keep a few estimates from the whole sample, but not flatter it."""
        family, compared = ALL_FAMILIES[name], 0
        for task, fit in fits_of(family)[:2]:
            seen = np.flatnonzero(~np.isnan(task.data.y))
            backtest = Backtest.of(task.data.y, seen, Seasons.of(task.space.periods, len(seen)), 30)

            def refit(data, task=task):
                found = family.fit(task._replace(data=data))
                return found and Mixture((MixtureComponent(found.members, found.weights, name),))

            both = fit.forecasts(task.data, backtest, refit), backtest.refitted(task.data, refit)
            errors = np.abs(np.array(both) - backtest.actual)
            own, refitted = errors[:, ~np.isnan(errors).any(axis=0)].sum(axis=1)
            assert own == pytest.approx(refitted, rel=0.15)
            compared += refitted > 0
        assert compared
