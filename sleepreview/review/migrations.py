"""The steps that carry a log's entries to today's format. See `storage/migrations.py`."""

from sleepreview.storage.migrations import Step

ENTRY_STEPS: list[Step] = []
