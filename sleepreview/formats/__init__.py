"""Recordings and scorings, in and out. See docs/formats.md."""

from sleepreview.formats.annotations.interpret import merge_scorings
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.export.exporting import EXPORT_FORMATS, ExportFormat, export_scoring
from sleepreview.formats.export.job import Contents
from sleepreview.formats.fingerprints import fingerprint, sample_print
from sleepreview.formats.recordings import RECORDING_SUFFIXES, Address, is_recording, open_recording
from sleepreview.formats.scorings import read_scoring, read_together
from sleepreview.formats.sidecars import find_scorings

__all__ = [
    "EXPORT_FORMATS",
    "RECORDING_SUFFIXES",
    "Address",
    "Contents",
    "ExportFormat",
    "ReadOptions",
    "export_scoring",
    "find_scorings",
    "fingerprint",
    "is_recording",
    "merge_scorings",
    "open_recording",
    "read_scoring",
    "read_together",
    "sample_print",
]
