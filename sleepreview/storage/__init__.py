"""Files that survive a crash: atomic writes, JSON documents, locks and migrations."""
