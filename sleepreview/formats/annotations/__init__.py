"""From a file's raw rows to events and stages."""
