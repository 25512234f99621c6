"""The model families and the detectors of transforms that every ensemble tries."""

from skarima_select.ensemble.models.arima.family import ArimaFamily
from skarima_select.ensemble.models.base import ModelFamily
from skarima_select.ensemble.models.counts.family import CountFamily
from skarima_select.ensemble.models.ridge.family import RidgeFamily
from skarima_select.ensemble.outliers.candidates import detect_outliers
from skarima_select.ensemble.pooling.member import PooledFamily
from skarima_select.ensemble.transforms.base import Detector
from skarima_select.ensemble.transforms.ceiling import detect_saturation
from skarima_select.ensemble.transforms.closures import detect_off_season
from skarima_select.ensemble.transforms.cycles import detect_cycles
from skarima_select.ensemble.transforms.structural_break import detect_structural_break
from skarima_select.ensemble.transforms.zeros import (
    detect_discontinuation,
    detect_launch,
    detect_stock_outs,
)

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
    detect_structural_break,
    detect_outliers,
]
"""The detectors in the order in which they run. Each sees y under the transforms before it."""


def register_family(family: ModelFamily) -> None:
    """Have every ensemble fit this family too. It replaces any other of the same name."""
    FAMILIES[family.name] = family


def register_detector(detector: Detector) -> None:
    """Have every ensemble try the transforms that this function proposes, before outliers."""
    if detector not in DETECTORS:
        DETECTORS.insert(-1, detector)


def install(families: dict[str, ModelFamily], detectors: list[Detector]) -> None:
    """Replace what is registered, as a worker does to match the process that gave it work."""
    DETECTORS[:] = detectors
    FAMILIES.update(families)
    for name in FAMILIES.keys() - families.keys():
        FAMILIES.pop(name, None)
