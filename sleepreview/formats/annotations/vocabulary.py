"""What labels mean: the bundled vocabulary, after a lab's own."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from sleepreview.bundled import RESOURCES
from sleepreview.domain import Cause, FileError, Kind, Stage
from sleepreview.domain.events import Subtype
from sleepreview.formats.annotations.options import ReadOptions
from sleepreview.formats.decoding.text import read_text
from sleepreview.storage.toml_tables import from_table

_VERSION = 1
_LONGEST_LABEL = 160  # What follows is prose, and wildcards on long text are slow.


@dataclass(frozen=True)
class Meaning:
    """What a user can say that a label stands for."""

    text: str
    kind: Kind | None = None
    cause: Cause | None = None
    subtype: Subtype | None = None
    stage: Stage | None = None


MEANINGS = {
    "arousal": Meaning("Arousal", Kind.AROUSAL),
    **{f"arousal-{c}": Meaning(f"Arousal ({c.text})", Kind.AROUSAL, c) for c in Cause},
    "apnea": Meaning("Apnea", Kind.RESPIRATORY, subtype=Subtype.APNEA),
    "hypopnea": Meaning("Hypopnea", Kind.RESPIRATORY, subtype=Subtype.HYPOPNEA),
    "rera": Meaning("RERA", Kind.AROUSAL, Cause.RERA, Subtype.RERA),
    "breathing": Meaning("Breathing event", Kind.RESPIRATORY),
    "desaturation": Meaning("Desaturation", Kind.OTHER, subtype=Subtype.DESATURATION),
    "limb": Meaning("Limb movement", Kind.LIMB),
    "snore": Meaning("Snore", Kind.SNORE),
    "lights-off": Meaning("Lights off", Kind.OTHER, subtype=Subtype.LIGHTS_OFF),
    "lights-on": Meaning("Lights on", Kind.OTHER, subtype=Subtype.LIGHTS_ON),
    **{s.value: Meaning(f"Stage {s}", stage=s) for s in Stage if s is not Stage.UNKNOWN},
    "unscored": Meaning("Unscored epoch", stage=Stage.UNKNOWN),
    "other": Meaning("Other: counts for nothing", Kind.OTHER),
}
# SleepReview's own label, and Natus's, for the arousal that ends a RERA.
_AROUSAL_OF_A_RERA = re.compile(
    r"\W*((eeg )?arousal (\(rera\)|- dur\b)|eeg_arousal_rera)", re.IGNORECASE
)
_SUBTYPE_KINDS = {
    Subtype.APNEA: (Kind.RESPIRATORY,),
    Subtype.HYPOPNEA: (Kind.RESPIRATORY,),
    Subtype.RERA: (Kind.AROUSAL, Kind.RESPIRATORY),
}


@dataclass(frozen=True)
class _Labels:
    """An entry of a vocabulary file."""

    labels: tuple[str, ...] = ()
    words: tuple[str, ...] = ()


@dataclass(frozen=True, kw_only=True)
class _EventLabels(_Labels):
    kind: Kind
    cause: Cause | None = None


@dataclass(frozen=True)
class _File:
    version: int = _VERSION
    stage_words: tuple[str, ...] = ()
    stages: Mapping[Stage, tuple[str, ...]] = field(default_factory=dict)
    stages_in_context: Mapping[Stage, tuple[str, ...]] = field(default_factory=dict)
    events: tuple[_EventLabels, ...] = ()
    causes: Mapping[Cause, tuple[str, ...]] = field(default_factory=dict)
    subtypes: Mapping[Subtype, _Labels] = field(default_factory=dict)


@lru_cache(maxsize=4096)
def plain_words(text: str) -> str:
    """`text` without case, accents or punctuation."""
    letters = unicodedata.normalize("NFKD", text[:_LONGEST_LABEL]).casefold()
    if not letters.isascii():
        letters = "".join(c for c in letters if unicodedata.category(c) not in ("Mn", "Cf"))
    return " ".join(re.findall(r"[^\W_]+", letters)) or ("?" if "?" in letters else "")


@dataclass(frozen=True)
class _Rule:
    kind: Kind
    cause: Cause | None
    labels: frozenset[str]
    words: re.Pattern[str]


class Vocabulary:
    def __init__(self, files: Iterable[Path], meanings: Iterable[tuple[str, str]] = ()) -> None:
        self._said = {label_key(label): MEANINGS[name] for label, name in meanings}
        self._subtypes: list[tuple[Subtype, frozenset[str], re.Pattern[str]]] = []
        self._stages: dict[str, Stage] = {}
        self._in_context: dict[str, Stage] = {}
        self._stage_words: list[str] = []
        self._rules: list[_Rule] = []
        self._causes: list[tuple[Cause, re.Pattern[str]]] = []
        for path in files:
            try:
                self._add(path, tomllib.loads(read_text(path)))
            except (ValueError, RecursionError) as error:
                raise FileError(path, f"this vocabulary cannot be used: {error}") from error
        words = "|".join(map(re.escape, sorted(self._stage_words, key=len, reverse=True)))
        self._staged = re.compile(rf"\b(?:{words})(?![a-z])")

    def stage(self, label: str, *, in_context: bool = False) -> Stage | None:
        """`in_context` says that the label comes from a column or track of stages."""
        if said := self._said.get(label_key(label)):
            return said.stage
        words = plain_words(label)
        if words in self._stages:
            return self._stages[words]
        # Codes below zero say "unscored", and must not lose their sign with the punctuation.
        if re.search(r"(^|[\s=:])-\d", label[:_LONGEST_LABEL]):
            return (
                Stage.UNKNOWN if self._core(words).isdecimal() and self.says_stage(label) else None
            )
        if not in_context and any(words in rule.labels for rule in self._rules):
            return None
        core = self._core(words)
        if core != words and not core and label.rstrip().endswith("?"):
            return Stage.UNKNOWN
        # "Stage - No Stage" keeps its second stage word.
        for name in (core, self._staged.sub("", words, count=1).strip()):
            if name in self._stages:
                return self._stages[name]
        return self._in_context.get(core) if in_context or core != words else None

    def taught(self, label: str) -> Meaning | None:
        """What a user has said that it means."""
        return self._said.get(label_key(label))

    def says_stage(self, label: str) -> bool:
        """True for "Sleep stage W"; false for "W", which could be a remark."""
        words = plain_words(label)
        return self._core(words) != words

    def names_a_stage(self, label: str) -> bool:
        """True for "Sleep stage Q", whatever Q is; false for "Sleep onset"."""
        words = plain_words(label)
        opening = self._staged.match(words)
        return bool(opening and re.search("stad|stage", opening[0]) and len(words.split()) <= 4)

    def is_stage_word(self, label: str) -> bool:
        """True for "sleep_stage" alone, which leaves the stage to another column."""
        return plain_words(label) in self._stage_words and not self.stage(label)

    def stage_number(self, label: str) -> str | None:
        """The "4" of "Stage 4"."""
        core = self._core(plain_words(label))
        return (
            core
            if core.isdecimal() and self.says_stage(label) and "-" + core not in label
            else None
        )

    def knows(self, label: str) -> bool:
        return bool(self.stage(label) or self.meaning(label))

    def is_listed(self, label: str) -> bool:
        """Whether the whole label is in the vocabulary, so that it holds no free text."""
        words = plain_words(label)
        listed = label_key(label) in self._said or any(words in r.labels for r in self._rules)
        return listed or bool(self.stage(label))

    def meaning(self, label: str) -> tuple[Kind, Cause | None] | None:
        """None for a label that no rule matches."""
        if said := self._said.get(label_key(label)):
            return (said.kind, said.cause) if said.kind else None
        words = plain_words(label)
        for rule in self._rules:
            if words in rule.labels or rule.words.search(words):
                if rule.kind is not Kind.AROUSAL:
                    return rule.kind, None
                causes = (cause for cause, pattern in self._causes if pattern.search(words))
                return rule.kind, rule.cause or next(causes, None)
        return None

    def subtype(self, label: str, kind: Kind) -> Subtype | None:
        """What the clinical rules need to know of an event of that kind."""
        if said := self._said.get(label_key(label)):
            return said.subtype
        words = plain_words(label)
        for subtype, labels, pattern in self._subtypes:
            fits = kind in _SUBTYPE_KINDS.get(subtype, (Kind.OTHER,))
            if fits and (words in labels or pattern.search(words)):
                return None if _AROUSAL_OF_A_RERA.match(label) else subtype
        return None

    def _core(self, words: str) -> str:
        return " ".join(self._staged.sub("", words).split())

    def _add(self, path: Path, table: Mapping[str, Any]) -> None:
        if type(version := table.get("version")) is int and version > _VERSION:
            raise FileError(path, "this vocabulary was written for a newer version of SleepReview")
        file = from_table(_File, table)
        self._stage_words += map(plain_words, file.stage_words)
        for known, given in (
            (self._stages, file.stages),
            (self._in_context, file.stages_in_context),
        ):
            for stage, labels in given.items():
                for label in labels:
                    known.setdefault(plain_words(label), stage)
        self._rules += (_Rule(rule.kind, rule.cause, *_compiled(rule)) for rule in file.events)
        self._causes += ((cause, _pattern(words)) for cause, words in file.causes.items())
        self._subtypes += ((subtype, *_compiled(it)) for subtype, it in file.subtypes.items())


def load_vocabulary(options: ReadOptions | None = None) -> Vocabulary:
    """The bundled vocabulary, after the lab's own where `options` have one."""
    own = options.vocabulary if options and options.vocabulary else None
    files = [own] if own and own.exists() else []
    if not options or not (files or options.meanings):
        return _bundled()
    return Vocabulary([*files, RESOURCES / "vocabulary.toml"], options.meanings)


@cache
def _bundled() -> Vocabulary:
    return Vocabulary([RESOURCES / "vocabulary.toml"])


def label_key(label: str) -> str:
    """Equal for labels that differ only in spelling or in a duration that they state."""
    return re.sub(r"\bdur(ation)? [\d ]+(s|secs?|seconds)\b ?", "", plain_words(label)).strip()


def _compiled(entry: _Labels) -> tuple[frozenset[str], re.Pattern[str]]:
    return frozenset(map(plain_words, entry.labels)), _pattern(entry.words)


def _pattern(phrases: Iterable[str]) -> re.Pattern[str]:
    # A placeholder of letters carries the wildcard through plain_words.
    plain = (plain_words(phrase.replace("*", "qqwildqq")) for phrase in phrases)
    patterns = [re.escape(words).replace("qqwildqq", r"\w*") for words in plain if words]
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b" if patterns else r"(?!)")
