"""What the user asks to have trained, and what comes of it. Neither needs torch."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import Any

from sleepreview.detection import Model
from sleepreview.formats import ReadOptions
from sleepreview.scoring.uncertainty import UNBOUNDED, mean_of
from sleepreview.training.comparison import ModelComparison, mean
from sleepreview.training.metrics import RATIOS, Metric
from sleepreview.training.recipe import Recipe


@dataclass(frozen=True)
class Request:
    """`data` is a folder of scorings or another workspace; by default, this one's reviews.

    One model goes to `out`, or else into the workspace. Several go below `out`, with a table.
    """

    workspace: Path
    recipes: Sequence[Recipe]
    data: Path | None = None
    out: Path | None = None
    name: str | None = None
    seed: int = 0
    device: str = "auto"
    reading: ReadOptions = field(default_factory=ReadOptions)
    pattern: str | None = None
    join: bool = False

    @property
    def several(self) -> bool:
        return sum(recipe.repeats for recipe in self.recipes) > 1


@dataclass(frozen=True)
class Result:
    """One model. `epochs` has an entry for each member of an ensemble."""

    variant: str
    model: Model
    epochs: Sequence[int]
    metrics: Sequence[Metric]
    comparison: ModelComparison | None = None


@dataclass(frozen=True)
class TrainingResult:
    """`nights` are the names of those used for training, validation and the test."""

    results: Sequence[Result]
    nights: Mapping[str, Sequence[str]]
    device: str
    warnings: Sequence[str]

    @property
    def simulated(self) -> bool:
        return any(result.model.card.simulated for result in self.results)

    @property
    def table(self) -> list[tuple[str, Metric]]:
        """By variant or baseline. Intervals are over the repeats, or the nights of a single run."""
        repeats: dict[tuple[str, str, str, str], list[Metric]] = defaultdict(list)
        for result in self.results:
            for f in result.metrics:
                repeats[f.baseline or result.variant, f.kind, f.protocol, f.measure].append(f)
        return [(key[0], _over_repeats(metrics)) for key, metrics in repeats.items()]

    def as_json(self) -> dict[str, Any]:
        return {
            "models": [_result_json(result) for result in self.results],
            "table": [{"row": row, **_metric_json(metric)} for row, metric in self.table],
            "nights": self.nights,
            "device": self.device,
            "simulated": self.simulated,
            "warnings": self.warnings,
        }


def _over_repeats(metrics: Sequence[Metric]) -> Metric:
    first = metrics[0]
    if len(metrics) == 1:
        return first
    estimate = mean_of((metric.estimate.value for metric in metrics), UNBOUNDED)
    return replace(first, estimate=replace(estimate, nights=first.estimate.nights))


def _metric_json(metric: Metric) -> dict[str, Any]:
    names = {"kind": metric.kind, "protocol": metric.protocol, "measure": metric.measure}
    return names | asdict(metric.estimate)


def _result_json(result: Result) -> dict[str, Any]:
    model, comparison = result.model, result.comparison
    return {
        "name": model.name,
        "folder": str(model.folder),
        "architecture": model.card.architecture,
        "thresholds": model.card.thresholds,
        "epochs": result.epochs,
        "comparison": comparison and _comparison_json(comparison),
    }


def _comparison_json(comparison: ModelComparison) -> dict[str, Any]:
    rows = {name: getattr(comparison, name) for name in ("new", "current", "recalibrated")}
    return {
        "current_model": comparison.current_name,
        **{name: {ratio: mean(row, ratio) for ratio in RATIOS} for name, row in rows.items()},
        "gain": asdict(comparison.gain),
        "wins": comparison.wins,
        "verdict": comparison.verdict,
        "notes": comparison.details,
    }
