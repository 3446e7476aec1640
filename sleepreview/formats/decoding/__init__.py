"""From bytes to samples and text."""
