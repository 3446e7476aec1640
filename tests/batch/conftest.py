from tests.detection.conftest import night, night_file, night_scores

__all__ = ["night", "night_file", "night_scores"]
