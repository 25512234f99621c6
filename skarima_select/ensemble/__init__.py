"""The ensemble: detectors propose transforms of y, families fit models, and all are weighed.

The names here are all that a new transform or model family needs.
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
