"""One review of one night, on one page."""

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sleepreview.domain import EPOCH, SLEEP_STAGES, Cause, Event, Stage
from sleepreview.domain.words import counted
from sleepreview.reports.metrics_text import day_text, number, percent, time_taken
from sleepreview.reports.render import document as page
from sleepreview.review import Feedback, Mode, ReviewSnapshot, State, feedback
from sleepreview.scoring.counts import ratio

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIMULATED = "Simulated night. It is not a recording of a patient."
STAGE_NAMES = {
    **{stage: stage.value for stage in SLEEP_STAGES},
    Stage.R: "REM",
    Stage.W: "Wake",
    Stage.UNKNOWN: "Not staged",
}
_LEVELS = (Stage.N3, Stage.N2, Stage.N1, Stage.R, Stage.W)
_HOUR = 3600


def summarise(review: ReviewSnapshot) -> dict[str, Any]:
    """The page's figures, ready for JSON."""
    told, used = feedback(review), review.proposal
    hours = told.index.hours
    causes = Counter(event.cause for event in _arousals(review, indexed=True))
    # Where nobody gave causes, "0 respiratory arousals an hour" would be a finding never made.
    no_causes = set(causes) == {None}
    return {
        "night": review.night.name,
        "clinician": review.clinician,
        "mode": review.mode,
        "finished": review.finished,
        "simulated": review.night.simulated,
        "model": used and used.model,
        "threshold": used and used.threshold,
        "threshold_origin": used and used.origin_text,
        "arousals": len(_arousals(review)),
        "index": told.index.value,
        "index_unit": told.index.unit,
        "hours": hours,
        "coverage": told.coverage,
        "by_stage": _by_stage(review),
        "by_cause": [
            {
                "cause": cause,
                "arousals": causes[cause],
                "index": None if cause and no_causes else ratio(causes[cause], hours),
            }
            for cause in (*Cause, None)
        ],
        "warnings": _cautions(review, told),
    }


def _arousals(review: ReviewSnapshot, *, indexed: bool = False) -> list[Event]:
    events = [event for event in review.arousals if event.onset in review.scope]
    if indexed and (stages := review.hypnogram):
        return [event for event in events if stages.stage_at(event.onset) is not Stage.UNKNOWN]
    return events


def _by_stage(review: ReviewSnapshot) -> list[dict[str, Any]]:
    if (stages := review.hypnogram) is None:
        return []
    counts = Counter(stages.stage_at(event.onset) for event in _arousals(review))
    seconds = {stage: (stages.spans(stage) & review.scope).seconds for stage in _LEVELS}
    seconds[Stage.UNKNOWN] = max(0.0, review.scope.seconds - sum(seconds.values()))
    return [
        {
            "stage": stage,
            "minutes": seconds[stage] / 60,
            "arousals": counts[stage],
            "index": ratio(counts[stage] * _HOUR, seconds[stage] * (stage in SLEEP_STAGES)),
        }
        for stage in STAGE_NAMES
        if stage is not Stage.UNKNOWN or counts[stage] or seconds[stage] >= EPOCH
    ]


def _cautions(review: ReviewSnapshot, told: Feedback) -> list[str]:
    pending, unsure = told.states[State.PENDING], told.states[State.UNSURE]
    outside = len(review.arousals) - len(_arousals(review))
    unstaged = len(_arousals(review)) - told.index.count
    what = "sleep" if review.hypnogram else "recording"
    cautions = {
        "This review is not finished.": not review.finished,
        f"Not counted: {pending} pending and {unsure} unsure.": pending or unsure,
        f"Only {percent(told.coverage)} of the {what} was looked at, so the count and the index "
        "may be too low.": told.upper_bound,
        "There is no hypnogram, so the index is per hour of recording.": not review.hypnogram,
        "The sleep stages are automatic.": told.index.automatic,
        f"Not in the index: {counted(unstaged, 'arousal')} in time without a stage.": unstaged,
        f"Not counted: {counted(outside, 'arousal')} outside the time to be scored.": outside,
    }
    return [text for text, holds in cautions.items() if holds]


def summary_document(review: ReviewSnapshot) -> page.Document:
    figures, night, told = summarise(review), review.night, feedback(review)
    sleep = time_taken(told.index.hours * _HOUR) if review.hypnogram else number(None)
    part = "of the whole night" if review.stretch is None else "in the assigned stretch"
    tiles = [
        page.Tile("Arousal index", number(figures["index"], 1), figures["index_unit"]),
        page.Tile("Arousals", f"{figures['arousals']:,}", part),
        page.Tile("Sleep", sleep, part if review.hypnogram else "no hypnogram"),
        page.Tile("Recording", time_taken(review.scope.seconds), part),
    ]
    stages = [
        [
            STAGE_NAMES[s["stage"]],
            number(s["minutes"], 1),
            str(s["arousals"]),
            number(s["index"], 1),
        ]
        for s in figures["by_stage"]
    ]
    causes = [
        [
            _cause_name(c["cause"]),
            percent(ratio(c["arousals"], told.index.count)),
            str(c["arousals"]),
            number(c["index"], 1),
        ]
        for c in figures["by_cause"]
        if c["index"] is not None or c["arousals"]
    ]
    title = "Hypnogram and arousals" if review.hypnogram else "Arousals through the night"
    chart = page.Chart(title, partial(_draw_night, review), margin=44)
    recorded = f", recorded {day_text(night.start)} from {night.start:%H:%M}" if night.start else ""
    blocks: list[page.Block] = [
        page.Tiles(tiles),
        page.Points("Please note", figures["warnings"]),
        page.Charts([chart], 150 if review.hypnogram else 85),
        page.Table("By sleep stage", ("Stage", "Minutes", "Arousals", "Per hour"), stages),
        page.Table("By cause", ("Cause", "Share", "Arousals", "Per hour"), causes),
        page.Table("How it was scored", (), _provenance(review, told)),
    ]
    banner = SIMULATED * night.simulated
    return page.Document("Arousal summary", f"{night.name}{recorded}", blocks, banner)


def _cause_name(cause: Cause | None) -> str:
    return cause.text[0].upper() + cause.text[1:] if cause else "No cause given"


def _provenance(review: ReviewSnapshot, told: Feedback) -> list[page.Row]:
    done, used = review.finished_at, review.proposal
    status = f"Finished on {day_text(done)} at {done:%H:%M}" if done else "Not finished"
    rows: list[page.Row] = [["Clinician", review.clinician], ["Mode", review.mode.text]]
    if review.mode is Mode.IMPORTED:
        status = status.replace("Finished", "Imported")
    rows.append(["Status", status])
    if review.stretch:
        start, end = map(review.night.time_text, review.stretch)
        rows.append(["Assigned stretch", f"{start} to {end}"])
    if used is None:
        return [*rows, ["Model", "None was shown"]]
    decisions = (State.ACCEPTED, State.REJECTED, State.ADDED, State.UNSURE)
    inputs = (f"{slot.upper()} {lead or 'missing'}" for slot, lead in used.leads.items())
    return [
        *rows,
        ["Model", f"{used.model} (weights {used.weights[:12]})"],
        ["Threshold", f"{used.threshold:g} ({used.origin_text})"],
        *([["Channels", ", ".join(inputs)]] if used.leads else []),
        ["Decisions", ", ".join(f"{told.states[state]} {state}" for state in decisions)],
    ]


def _draw_night(review: ReviewSnapshot, axes: "Axes") -> None:
    night, stages = review.night, review.hypnogram
    levels: Sequence[Stage] = _LEVELS if stages else ()
    if stages:
        _draw_stages(review, axes)
    top = len(levels) + 0.1
    onsets = [event.onset for event in _arousals(review)]
    axes.vlines(onsets, top - 0.35, top + 0.35, color=page.ACCENT, linewidth=0.6)
    for start, end in night.gaps | (night.recorded - review.scope):
        axes.axvspan(start, end, color=page.TINT, linewidth=0, zorder=0)
    axes.set_yticks([*range(len(levels)), top], [*(STAGE_NAMES[s] for s in levels), "Arousals"])
    step = next((s for s in (60, 300, 900, 1800) if night.duration <= 10 * s), None)
    step = step or _HOUR * (1 + int(night.duration / (12 * _HOUR)))
    first = -night.clock_seconds % step
    ticks = [first + step * n for n in range(int((night.duration - first) // step) + 1)]
    axes.set_xticks(ticks, [night.time_text(tick)[:-3] for tick in ticks])
    axes.set(xlim=(0, night.duration), ylim=(-0.5, top + 0.5))
    axes.set_xlabel("Clock time" if night.clock else "Time from the start (h:min)")
    axes.grid(axis="y")


def _draw_stages(review: ReviewSnapshot, axes: "Axes") -> None:
    times: list[float] = []
    levels: list[float] = []
    runs = review.hypnogram.runs if review.hypnogram else ()
    for run in (run for run in runs if run.stage in _LEVELS):
        if times and run.onset - times[-1] > 1:
            times.append(times[-1])
            levels.append(float("nan"))
        times += [run.onset, run.end]
        levels += [_LEVELS.index(run.stage)] * 2
    axes.plot(times, levels, color=page.INK, linewidth=0.7)
    rem = [(run.onset, run.end) for run in runs if run.stage is Stage.R]
    if rem:
        starts, ends = zip(*rem, strict=True)
        axes.hlines([_LEVELS.index(Stage.R)] * len(rem), starts, ends, "#c22f4a", linewidth=3)
