"""The lab: its nights, clinicians, models and settings, and the desk at which a night is open."""

from sleepreview.workspace.detecting import NightDetection, detect_night, lab_model
from sleepreview.workspace.importing import import_review, store_scoring
from sleepreview.workspace.thresholds import Calibration
from sleepreview.workspace.workspace import Workspace

__all__ = [
    "Calibration",
    "NightDetection",
    "Workspace",
    "detect_night",
    "import_review",
    "lab_model",
    "store_scoring",
]
