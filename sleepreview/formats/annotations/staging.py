"""From stage marks to a hypnogram."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from itertools import pairwise

from sleepreview.domain import EPOCH, Hypnogram, Spans, Stage, StageRun
from sleepreview.domain.words import counted
from sleepreview.formats.annotations.labels import without_origin
from sleepreview.formats.annotations.reading import ParserState, RawEntry, listed, quoted

_CODE = re.compile(r"(-?\d{1,3})(?:[.,]0+)?")
_SHORTEST_EPOCH = 10.0
CODINGS = {
    "0=W,1=N1,2=N2,3=N3,4=R": "0 wake, 1 N1, 2 N2, 3 N3, 4 REM",
    "0=W,1=N1,2=N2,3=N3,4=N3,5=R": "0 wake, 1 N1, 2 N2, 3 and 4 N3, 5 REM",
    "0=W,1=R,2=N1,3=N2,4=N3,5=N3": "0 wake, 1 REM, 2 N1, 3 N2, 4 and 5 N3",
    "none": "These numbers are not sleep stages",
}


def stage_code(label: str) -> int | None:
    match = _CODE.fullmatch(label)
    return int(match[1]) if match else None


def split_stages(
    marks: Sequence[RawEntry], reading: ParserState
) -> tuple[list[RawEntry], list[RawEntry]]:
    """The marks that are stages, with `stage` set, and the others. Both stay in time order."""
    named = _with_doubtful_numbers(_name_stages(marks, reading), reading)
    named = _with_unknown_stages(named, reading)
    codes = _codes(named, reading)
    stages, others, unknown = [], [], Counter[str]()
    for mark in named:
        code = None if mark.stage else stage_code(mark.label)
        if mark.stage:
            stages.append(mark)
        elif code is not None and code in codes:
            stages.append(replace(mark, stage=codes[code], in_stages=True))
        elif (code is not None and codes and _lasts_epochs(mark)) or (
            mark.in_stages and (code is None or codes)
        ):
            unknown[mark.label] += 1
            stages.append(replace(mark, stage=Stage.UNKNOWN, in_stages=True))
        else:
            others.append(mark)
    if unknown:
        reading.warn(
            f"Counted as unscored: {counted(unknown.total(), 'stage mark')} with no known meaning "
            f"({listed([f'{quoted(label)} ({n:,})' for label, n in unknown.items()], 12)})."
        )
    stages, remarks = _without_remarks(stages, reading)
    by_hand = {mark.onset for mark in stages if not mark.automatic}
    stages = [mark for mark in stages if not (mark.automatic and mark.onset in by_hand)]
    _warn_of_strangers(stages, others, reading)
    return stages, sorted(others + remarks, key=lambda mark: mark.onset)


def build_hypnogram(
    marks: Sequence[RawEntry], end: float | None, changes: bool, reading: ParserState
) -> Hypnogram | None:
    """A mark without a duration lasts until the next; of two that overlap, the later one holds."""
    if not marks:
        return None
    runs: list[StageRun] = []
    conflicts = 0
    for mark, length in zip(marks, _lengths(marks, end, changes), strict=True):
        new = StageRun(mark.onset, length, mark.stage or Stage.UNKNOWN)
        covered: list[StageRun] = []
        while runs and runs[-1].end > new.onset + 1e-6 and len(covered) < 4:
            covered.append(runs.pop())
        if runs and runs[-1].end > new.onset + 1e-6:
            raise reading.error("its sleep stages overlap each other many times over")
        conflicts += any(
            run.stage is not new.stage and min(run.end, new.end) - max(run.onset, new.onset) > 1
            for run in covered
        )
        runs += Hypnogram(tuple(reversed(covered))).with_run(new).runs if covered else [new]
    repeated = sum(a.onset == b.onset and a.stage is not b.stage for a, b in pairwise(marks))
    if conflicts := conflicts or repeated:
        reading.warn(f"Different stages overlap in {counted(conflicts, 'place')}; the later holds.")
    _doubt_stages(runs, end, reading)
    automatic = sum(mark.automatic for mark in marks) > len(marks) / 2
    return Hypnogram(tuple(run for run in runs if run.duration > 1e-6), automatic)


def _doubt_stages(runs: Sequence[StageRun], end: float | None, reading: ParserState) -> None:
    """Point out what a wrong column gives."""
    if len(runs) > 3 and runs[-1].onset - runs[0].onset < _SHORTEST_EPOCH:
        reading.warn("All stages begin within seconds. The onsets may be the epochs' numbers.")
    if len(runs) > 1 and runs[0].onset >= EPOCH and end and abs(runs[-1].onset - end) < 1:
        reading.warn("The last stage begins where the recording ends. The times may be ends.")


def _with_unknown_stages(marks: list[RawEntry], reading: ParserState) -> list[RawEntry]:
    """In a list of changes, a stage that is not known still ends the one before it."""
    knows, is_stage = cache(reading.vocabulary.knows), cache(reading.vocabulary.names_a_stage)
    stages = [mark for mark in marks if mark.stage]
    onsets = {mark.onset for mark in stages}
    others = [m for m in marks if not (m.stage or m.kind or m.in_stages) and m.onset not in onsets]
    only_stages = len(stages) > 1 and all(
        not mark.duration and _in_step(mark, stages[0]) for mark in (*stages, *others)
    )
    strangers = {
        mark
        for mark in others
        if stages
        and not knows(mark.label)
        and stage_code(mark.label) is None
        and (is_stage(mark.label) or (only_stages and len(mark.label.split()) == 1))
    }
    return (
        [replace(m, in_stages=True) if m in strangers else m for m in marks] if strangers else marks
    )


def _name_stages(marks: Sequence[RawEntry], reading: ParserState) -> list[RawEntry]:
    @cache
    def look_up(label: str, in_stages: bool) -> tuple[Stage | None, bool]:
        bare, automatic = without_origin(label)
        # A number alone means what the user or the format says, never what it usually means.
        in_context = in_stages and stage_code(bare) is None
        return reading.vocabulary.stage(bare, in_context=in_context), automatic

    named = []
    for mark in marks:
        stage, automatic = look_up(mark.label, mark.in_stages)
        if stage and not mark.stage and not mark.kind:
            mark = replace(mark, stage=stage)
        named.append(replace(mark, automatic=True) if automatic else mark)
    return named


def _with_doubtful_numbers(marks: list[RawEntry], reading: ParserState) -> list[RawEntry]:
    """Stage 4 is deep sleep, but may be REM in a file that numbers wake and has no other REM."""
    labels = {mark.label for mark in marks if mark.stage}
    numbers = {label: n for label in labels if (n := reading.vocabulary.stage_number(label))}
    if "4" not in numbers.values() or any(mark.stage is Stage.R for mark in marks):
        return marks
    said = reading.options.stage_codes
    if said == "none" or not (said or "0" in numbers.values()):
        reading.warn("Stage 4 is read as N3, and the file has no REM. Check that 4 is not REM.")
        return marks
    return [
        replace(m, label=numbers[m.label], stage=None, in_stages=True) if m.label in numbers else m
        for m in marks
    ]


def _warn_of_strangers(
    stages: Sequence[RawEntry], others: Sequence[RawEntry], reading: ParserState
) -> None:
    """An unknown label that lasts whole epochs and fills a hole is meant as a stage."""
    ends = {round(mark.onset + mark.duration, 3) for mark in stages if mark.duration}
    holes = ends - {round(mark.onset, 3) for mark in stages}
    labels = {
        m.label for m in others if not m.kind and round(m.onset, 3) in holes and _lasts_epochs(m)
    }
    if unknown := [quoted(text) for text in sorted(labels) if not reading.vocabulary.knows(text)]:
        reading.warn(f"Not known as sleep stages, so their epochs are unscored: {listed(unknown)}.")


def _codes(marks: Sequence[RawEntry], reading: ParserState) -> dict[int, Stage]:
    if reading.options.from_channel:
        return {}
    if reading.options.stage_codes:
        return _parse_codes(reading.options.stage_codes, reading)
    coded = [m for m in marks if not m.stage and not m.kind and stage_code(m.label) is not None]
    if not any(mark.in_stages for mark in coded) and not _look_like_epochs(coded):
        return {}
    found = sorted({stage_code(mark.label) or 0 for mark in coded})
    named = {mark.stage for mark in marks}
    if {Stage.W, Stage.R} <= named and set(found) <= {1, 2, 3, 4}:
        return {1: Stage.N1, 2: Stage.N2, 3: Stage.N3, 4: Stage.N3}
    raise reading.question(
        f"The sleep stages are numbers ({listed(found, 10)}), and the file does not say what "
        "they mean. Systems differ: REM may be 2, 4 or 5.",
        "stage_codes",
        CODINGS,
    )


def _look_like_epochs(marks: Sequence[RawEntry]) -> bool:
    if not marks or len({mark.label for mark in marks}) > 12:
        return False
    if all(not mark.duration for mark in marks):
        in_order = all(b.onset > a.onset for a, b in pairwise(marks))
        return in_order and _on_grid(marks) == len(marks) > 1
    return sum(map(_lasts_epochs, marks)) >= 0.8 * len(marks)


def _lasts_epochs(mark: RawEntry) -> bool:
    return bool(mark.duration) and any((mark.duration or 0) % epoch == 0 for epoch in (EPOCH, 20))


def _on_grid(marks: Sequence[RawEntry]) -> int:
    """How many marks lie a whole number of epochs from the first."""
    return max(sum(_in_step(m, marks[0], epoch) for m in marks) for epoch in (EPOCH, 20))


def _in_step(mark: RawEntry, other: RawEntry, epoch: float = EPOCH) -> bool:
    return abs((mark.onset - other.onset + 0.5) % epoch - 0.5) < 0.1


def _parse_codes(text: str, reading: ParserState) -> dict[int, Stage]:
    if text.strip().lower() == "none":
        return {}
    codes: dict[int, Stage] = {}
    for pair in re.split(r"[,;]", text):
        number, _, name = pair.partition("=")
        code, stage = stage_code(number.strip()), reading.vocabulary.stage(name)
        if code is None or stage is None:
            raise reading.error(
                f"{quoted(pair)} is not a stage code. Write them as 0=W,1=N1,2=N2,3=N3,4=R"
            )
        if codes.setdefault(code, stage) is not stage:
            raise reading.error(f"the code {code} is given two meanings")
    return codes


def _without_remarks(
    marks: list[RawEntry], reading: ParserState
) -> tuple[list[RawEntry], list[RawEntry]]:
    """A typed "awake", or half a second of "REM", must not become the night's hypnogram."""
    says_stage = cache(reading.vocabulary.says_stage)
    firm = [
        m.in_stages or (m.duration or 0) >= _SHORTEST_EPOCH or says_stage(m.label) for m in marks
    ]
    points = [m for m, sure in zip(marks, firm, strict=True) if not sure and not m.duration]
    points_are_stages = len(points) >= max(2, sum(firm)) and _on_grid(points) >= max(
        2, 2 * len(points) / 3
    )
    starts = {round(m.onset, 3) for m in marks}
    ends = {round(m.onset + m.duration, 3) for m in marks if m.duration}
    certain = [mark for mark, sure in zip(marks, firm, strict=True) if sure]
    staged = Spans((m.onset - 1e-3, m.onset + m.duration - 1e-3) for m in certain if m.duration)
    stages: list[RawEntry] = []
    remarks: list[RawEntry] = []
    for mark, sure in zip(marks, firm, strict=True):
        if mark.duration:
            sure = sure or round(mark.onset, 3) in ends
            sure = sure or round(mark.onset + mark.duration, 3) in starts
        else:
            # In a list of changes, "Wake" stands in step with "Stage 2".
            fits = bool(certain) and _in_step(mark, certain[0]) and mark.onset not in staged
            sure = sure or points_are_stages or fits
        (stages if sure else remarks).append(mark)
    if remarks and not stages:
        reading.warn(
            "What neither lasts an epoch nor lies on an epoch's edge is a remark, not a stage: "
            f"{counted(len(remarks), 'mark')}, such as {quoted(remarks[0].label)}."
        )
    return stages, remarks


def _lengths(marks: Sequence[RawEntry], end: float | None, changes: bool) -> list[float]:
    steps = [round(b.onset - a.onset, 7) for a, b in pairwise(marks)]
    epoch, count = next(iter(Counter(round(step, 2) for step in steps).most_common(1)), (0, 0))
    repeats = sum(a.stage is b.stage for a, b in pairwise(marks))
    regular = 0 < epoch <= EPOCH and count >= 0.8 * len(steps)
    if regular and (repeats > len(steps) / 2 or (count == len(steps) and not changes)):
        # One mark an epoch, rather than one a change: an epoch without a mark is unscored.
        steps = [*(step if step < 1.5 * epoch else epoch for step in steps), epoch]
    else:
        steps.append(round(end - marks[-1].onset, 7) if end and end > marks[-1].onset else EPOCH)
    return [mark.duration or step for mark, step in zip(marks, steps, strict=True)]
