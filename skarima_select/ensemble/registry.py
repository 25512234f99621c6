"""The model families and the detectors of transforms that every ensemble tries."""

import contextlib
from collections.abc import Iterator

from skarima_select.ensemble.extension_checks import CheckedDetector
from skarima_select.ensemble.models.arima.family import ArimaFamily
from skarima_select.ensemble.models.base import ModelFamily
from skarima_select.ensemble.models.counts.family import CountFamily
from skarima_select.ensemble.models.ridge.family import RidgeFamily
from skarima_select.ensemble.outliers.detector import detect_outliers
from skarima_select.ensemble.pooling.member import PooledFamily
from skarima_select.ensemble.transforms.abnormal_stretch import detect_abnormal_stretch
from skarima_select.ensemble.transforms.base import Detector
from skarima_select.ensemble.transforms.ceiling import detect_saturation
from skarima_select.ensemble.transforms.closures import detect_off_season
from skarima_select.ensemble.transforms.extra_cycles import detect_cycles
from skarima_select.ensemble.transforms.seasonal_shift import detect_seasonal_shift
from skarima_select.ensemble.transforms.structural_break import detect_calm, detect_structural_break
from skarima_select.ensemble.transforms.zeros import (
    detect_discontinuation,
    detect_launch,
    detect_stock_outs,
)
from skarima_select.exceptions import InputTypeError

FAMILIES: dict[str, ModelFamily] = {
    one.name: one for one in (PooledFamily(), CountFamily(), RidgeFamily(), ArimaFamily())
}
"""The families by name, in the order in which they are fitted."""

DETECTORS: list[Detector] = [
    detect_launch,
    detect_discontinuation,
    detect_off_season,
    detect_stock_outs,
    detect_saturation,
    detect_cycles,
    detect_calm,
    detect_abnormal_stretch,
    detect_seasonal_shift,
    detect_structural_break,
    detect_outliers,
]
"""The detectors in the order in which they run. Each sees y under the transforms before it."""


def register_family(family: ModelFamily) -> None:
    """Have every ensemble fit this family too. It replaces any other of the same name."""
    if not isinstance(family, ModelFamily) or not isinstance(getattr(family, "name", 0), str):
        raise InputTypeError(
            f"family is {family!r}. Give an instance of a ModelFamily with a name."
        )
    FAMILIES[family.name] = family


def register_detector(detector: Detector) -> None:
    """Have every ensemble try the transforms that this function proposes, before outliers."""
    if isinstance(detector, type) or not callable(detector):
        raise InputTypeError(f"detector is {detector!r}. Give a function that returns candidates.")
    if CheckedDetector(detector) not in DETECTORS:
        DETECTORS.insert(-1, CheckedDetector(detector))


def registered() -> tuple[dict[str, ModelFamily], list[Detector]]:
    """Return a copy of what is registered, for `install`."""
    return dict(FAMILIES), list(DETECTORS)


def install(families: dict[str, ModelFamily], detectors: list[Detector]) -> None:
    """Replace what is registered, as a worker does to match the process that gave it work."""
    DETECTORS[:] = detectors
    FAMILIES.update(families)
    for name in FAMILIES.keys() - families.keys():
        FAMILIES.pop(name, None)


@contextlib.contextmanager
def installed(families: dict[str, ModelFamily], detectors: list[Detector]) -> Iterator[None]:
    """Call `install` for a while, since joblib lends the same workers to other tasks later."""
    before = registered()
    install(families, detectors)
    try:
        yield
    finally:
        if before != (families, detectors):
            install(*before)
