"""What labels mean: the bundled vocabulary, after a lab's own."""

import re
import tomllib
import unicodedata
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import Any

from sleepreview.bundled import RESOURCES
from sleepreview.domain import Cause, FileError, Kind, Stage
from sleepreview.formats.decoding.text import read_text

_VERSION = 1
_KEYS = {"version", "stage_words", "stages", "stages_in_context", "events", "causes"}
_LONGEST_LABEL = 160  # What follows is prose, and wildcards on long text are slow.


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
    def __init__(self, files: Iterable[Path]) -> None:
        self._stages: dict[str, Stage] = {}
        self._in_context: dict[str, Stage] = {}
        self._stage_words: list[str] = []
        self._rules: list[_Rule] = []
        self._causes: list[tuple[Cause, re.Pattern[str]]] = []
        for path in files:
            try:
                self._add(path, tomllib.loads(read_text(path)))
            except (ValueError, TypeError, AttributeError, RecursionError) as error:
                raise FileError(path, f"this vocabulary cannot be used: {error}") from error
        words = "|".join(map(re.escape, sorted(self._stage_words, key=len, reverse=True)))
        self._staged = re.compile(rf"\b(?:{words})(?![a-z])")

    def stage(self, label: str, *, in_context: bool = False) -> Stage | None:
        """`in_context` says that the label comes from a column or track of stages."""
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

    def says_stage(self, label: str) -> bool:
        """True for "Sleep stage W"; false for "W", which could be a remark."""
        words = plain_words(label)
        return self._core(words) != words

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
        return bool(self.stage(label)) or any(words in rule.labels for rule in self._rules)

    def meaning(self, label: str) -> tuple[Kind, Cause | None] | None:
        """None for a label that no rule matches."""
        words = plain_words(label)
        for rule in self._rules:
            if words in rule.labels or rule.words.search(words):
                if rule.kind is not Kind.AROUSAL:
                    return rule.kind, None
                causes = (cause for cause, pattern in self._causes if pattern.search(words))
                return rule.kind, rule.cause or next(causes, None)
        return None

    def _core(self, words: str) -> str:
        return " ".join(self._staged.sub("", words).split())

    def _add(self, path: Path, table: Mapping[str, Any]) -> None:
        if table.get("version", _VERSION) > _VERSION:
            raise FileError(path, "this vocabulary was written for a newer version of SleepReview")
        _only(table, _KEYS)
        self._stage_words += map(plain_words, _texts(table.get("stage_words", [])))
        for key, known in (("stages", self._stages), ("stages_in_context", self._in_context)):
            for stage, labels in table.get(key, {}).items():
                for label in _texts(labels):
                    known.setdefault(plain_words(label), Stage(stage))
        for rule in table.get("events", []):
            _only(rule, {"kind", "cause", "labels", "words"})
            self._rules.append(
                _Rule(
                    Kind(rule.get("kind", "")),
                    Cause(rule["cause"]) if "cause" in rule else None,
                    frozenset(map(plain_words, _texts(rule.get("labels", [])))),
                    _pattern(rule.get("words", [])),
                )
            )
        self._causes += ((Cause(c), _pattern(w)) for c, w in table.get("causes", {}).items())


def load_vocabulary(extension: Path | None = None) -> Vocabulary:
    """An extension file that does not exist adds nothing: most labs never write one."""
    if extension is None or not extension.exists():
        return _bundled()
    return Vocabulary([extension, RESOURCES / "vocabulary.toml"])


@cache
def _bundled() -> Vocabulary:
    return Vocabulary([RESOURCES / "vocabulary.toml"])


def _only(table: Mapping[str, Any], keys: set[str]) -> None:
    if unknown := sorted(table.keys() - keys):
        raise ValueError(f"{unknown[0]!r} is not one of {', '.join(sorted(keys))}")


def _texts(value: object) -> list[str]:
    if not isinstance(value, list) or not all(isinstance(item, str) for item in value):
        raise TypeError(f"{value!r} is not a list of texts in quotes")
    return value


def _pattern(phrases: object) -> re.Pattern[str]:
    # A placeholder of letters carries the wildcard through plain_words.
    plain = (plain_words(phrase.replace("*", "qqwildqq")) for phrase in _texts(phrases))
    patterns = [re.escape(words).replace("qqwildqq", r"\w*") for words in plain if words]
    return re.compile(rf"\b(?:{'|'.join(patterns)})\b" if patterns else r"(?!)")
