"""One review of one night, on one page."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

from sleepreview.domain import SLEEP_STAGES, Cause, Stage
from sleepreview.reports.metrics_text import day_text, estimate, number, percent, time_taken
from sleepreview.reports.night_figures import arousals_in_bed, summarise
from sleepreview.reports.render import document as page
from sleepreview.review import Feedback, ReviewSnapshot, State, feedback
from sleepreview.review.changes import changes
from sleepreview.scoring.counts import ratio
from sleepreview.workspace import Workspace

if TYPE_CHECKING:
    from matplotlib.axes import Axes

SIMULATED = "Simulated night. It is not a recording of a patient."
STAGE_NAMES = {
    **{stage: stage.value for stage in SLEEP_STAGES},
    Stage.NREM: "NREM",
    Stage.R: "REM",
    Stage.W: "Wake",
    Stage.UNKNOWN: "Not staged",
}
_LEVELS = (Stage.N3, Stage.N2, Stage.N1, Stage.R, Stage.W)
_HOUR = 3600


def summary_document(
    workspace: Workspace, review: ReviewSnapshot, with_patient: bool = True
) -> page.Document:
    figures, night, told = summarise(workspace, review), review.night, feedback(review)
    sleep = time_taken(told.index.hours * _HOUR) if review.hypnogram else number(None)
    part = "with the lights off" if review.lights else "of the whole night"
    part = part if review.stretch is None else "in the assigned stretch"
    tiles = [
        page.Tile("Arousal index", number(figures["index"], 1), figures["index_unit"]),
        page.Tile("Respiratory", number(figures["respiratory_index"], 1), "per hour, with RERAs"),
        page.Tile("Limb", number(figures["limb_index"], 1), "per hour"),
        page.Tile("Spontaneous", number(figures["spontaneous_index"], 1), "per hour"),
        page.Tile("Arousals", f"{figures['arousals']:,}", part),
        page.Tile("Sleep", sleep, f"of {time_taken(review.in_bed.seconds)} recorded"),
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
        page.Charts([chart], 125 if review.hypnogram else 85),
        page.Table("By sleep stage", ("Stage", "Minutes", "Arousals", "Per hour"), stages),
        page.Table("By cause", ("Cause", "Share", "Arousals", "Per hour"), causes),
        page.Points("Hypopneas, which this review never changes", _hypopneas(figures["hypopneas"])),
        page.Table("How it was scored", (), [*_provenance(review, told), *_model(review, told)]),
    ]
    known = workspace.night_folder(night.fingerprint).known
    patient = f"{known.patient.text}. " if with_patient and known and known.patient else ""
    banner = SIMULATED if night.simulated else ""
    return page.Document("Arousal summary", f"{patient}{night.name}{recorded}", blocks, banner)


def _hypopneas(found: dict[str, Any] | None) -> list[str]:
    if found is None:
        return []

    def amount(name: str) -> str:
        return f"{found[name]} ({number(found[f'{name}_per_hour'], 1)} an hour)"

    lines = [
        f"Of {amount('scored')}, {amount('resting_on_arousal')} have no desaturation and rest on "
        f"an arousal, and {amount('with_neither')} have neither."
    ]
    if found["gained"] is not None:
        lines.append(
            f"Against the lab's own arousals, {amount('gained')} gained one and {amount('lost')} "
            f"lost theirs. Without a desaturation, and so moving the AHI: "
            f"{amount('gained_without_desaturation')} and {amount('lost_without_desaturation')}."
        )
    if not found["desaturations_known"]:
        lines.append(
            "No desaturation at all was scored or measured in this night. So each figure of "
            "hypopneas without one is only an upper bound."
        )
    return lines


def _model(review: ReviewSnapshot, told: Feedback) -> list[page.Row]:
    rows: list[page.Row] = []
    if changed := changes(review):
        rows.append(["Against the scoring", changed.text])
    if (counts := told.counts) and not told.missed:
        bound = "at most " if told.upper_bound else ""
        rates = f"recall {bound}{number(counts.recall)}, F2 {bound}{number(counts.f2)}"
        rows.append(["The model (ALPEC)", f"precision {number(counts.precision)}, {rates}"])
    elif counts and (missed := told.missed):
        rates = f"recall {estimate(missed.recall(counts))}, F2 {estimate(missed.f2(counts))}"
        still = f"{estimate(missed.count, 0)} arousals unmarked"
        index = f"index {estimate(missed.index(told.index), 1)}"
        rows.append(
            ["Spot check: estimates", f"{still}, {index}; the model's {rates}. 95% intervals."]
        )
    return rows


def _cause_name(cause: Cause | None) -> str:
    return cause.text[0].upper() + cause.text[1:] if cause else "No cause given"


def _provenance(review: ReviewSnapshot, told: Feedback) -> list[page.Row]:
    done, used = review.finished_at, review.proposal
    status = f"Finished on {day_text(done)} at {done:%H:%M}" if done else "Not finished"
    rows: list[page.Row] = [["Clinician", review.clinician], ["Mode", review.mode.text]]
    if review.is_import:
        status = status.replace("Finished", "Imported")
    rows.append(["Status", status])
    if review.stretch:
        start, end = map(review.night.time_text, review.stretch)
        rows.append(["Assigned stretch", f"{start} to {end}"])
    if review.lights:
        rows.append(["Lights off", " to ".join(map(review.night.time_text, review.lights))])
    if used is None:
        return [*rows, ["Model", "None was shown"]]
    decisions = (State.ACCEPTED, State.REJECTED, State.ADDED, State.UNSURE)
    inputs = (f"{slot.upper()}: {lead or 'missing'}" for slot, lead in used.leads.items())
    tally = ", ".join(f"{told.states[state]} {state}" for state in decisions)
    return [
        *rows,
        ["Model", f"{used.model} (weights {used.weights[:12]})"],
        ["Threshold", f"{used.threshold:g} ({used.origin_text})"],
        *([["Channels", ", ".join(inputs)]] if used.leads else []),
        # A check has its changes instead, since the lab's own arousals were nobody's decision.
        *([] if review.original else [["Decisions", tally]]),
    ]


def _draw_night(review: ReviewSnapshot, axes: "Axes") -> None:
    night, stages = review.night, review.hypnogram
    levels: Sequence[Stage] = _LEVELS if stages else ()
    if stages:
        _draw_stages(review, axes)
    top = len(levels) + 0.1
    onsets = [event.onset for event in arousals_in_bed(review)]
    axes.vlines(onsets, top - 0.35, top + 0.35, color=page.ACCENT, linewidth=0.6)
    for start, end in night.gaps | (night.recorded - review.in_bed):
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
    for run in (run for run in runs if run.stage is not Stage.UNKNOWN):
        if times and run.onset - times[-1] > 1:
            times.append(times[-1])
            levels.append(float("nan"))
        times += [run.onset, run.end]
        levels += [_LEVELS.index(Stage.N2 if run.stage is Stage.NREM else run.stage)] * 2
    axes.plot(times, levels, color=page.INK, linewidth=0.7)
    rem = [(run.onset, run.end) for run in runs if run.stage is Stage.R]
    if rem:
        starts, ends = zip(*rem, strict=True)
        axes.hlines([_LEVELS.index(Stage.R)] * len(rem), starts, ends, "#c22f4a", linewidth=3)
