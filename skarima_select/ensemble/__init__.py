"""The ensemble: detectors propose transforms of y, families fit models, and all are weighted.

The names exported here are all that a new transform or model family needs. To read the code, start
at `combination.py`, which runs the three steps, and `registry.py`, which lists what is tried.
"""

from skarima_select.ensemble.models.base import EnsembleMember, FamilyFit, ModelFamily
from skarima_select.ensemble.registry import register_detector, register_family
from skarima_select.ensemble.transforms.base import CandidateTransform
from skarima_select.model.forecasting.pieces import Atoms, Normal
from skarima_select.model.forecasting.transform import Transform
from skarima_select.model.spec import Spec

__all__ = [
    "Atoms",
    "CandidateTransform",
    "EnsembleMember",
    "FamilyFit",
    "ModelFamily",
    "Normal",
    "Spec",
    "Transform",
    "register_detector",
    "register_family",
]
