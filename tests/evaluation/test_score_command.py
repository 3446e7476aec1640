import pytest

from tests.reports.helpers import write_events


@pytest.fixture
def score(cli, tmp_path):
    def run(reference, hypothesis, *flags):
        files = map(
            write_events, (tmp_path / "ref.csv", tmp_path / "hyp.csv"), (reference, hypothesis)
        )
        return cli("score", *files, *flags)

    return run


def counted(outcome):
    return tuple(outcome.json[name] for name in ("tp", "fp", "fn"))


def test_alpec_is_the_default(score):
    reference = [(100, 5), (200, 5), (300, 5), (500, 5)]
    # Two near one onset, one that only touches the buffer, and one that is too long.
    hypothesis = [(90, 3), (96, 3), (215, 3), (280, 61), (505, "")]
    outcome = score(reference, hypothesis, "--json")
    assert counted(outcome) == (2, 3, 2)
    assert outcome.json["f2"] == pytest.approx(10 / 21)
    for flags, expected in (
        (["--merge-distance", 10], (2, 2, 2)),
        (["--buffer-after", 16], (3, 2, 1)),
        (["--reference-as", "event"], (3, 2, 1)),
        (["--max-duration", 61], (3, 2, 1)),
    ):
        assert counted(score(reference, hypothesis, "--json", *flags)) == expected
    assert "0.476" in score(reference, hypothesis).out


@pytest.mark.parametrize(
    ("protocol", "expected"),
    [
        ("presence", (2, 1, 0)),
        ("presence-duration", (1, 2, 1)),
        ("duration", (11, 11, 9)),
        ("onset", (2, 1, 0)),
        ("window", (2, 1, 0)),
    ],
)
def test_the_other_protocols(score, protocol, expected):
    reference, hypothesis = [(100, 10), (190, 10)], [(101, 9), (198, 8), (400, 5)]
    assert counted(score(reference, hypothesis, "--protocol", protocol, "--json")) == expected


def test_undefined_figures_are_null(score):
    figures = score([(100, 5)], [], "--json").json
    assert (figures["precision"], figures["recall"], figures["f2"]) == (None, 0, 0)
    assert score([], [], "--json").json["f2"] is None


def test_overlap_does_not_apply_without_durations(score):
    outcome = score([(100, 5)], [(100, "")], "--protocol", "presence", "--json")
    assert (outcome.status, outcome.out) == (2, "")
    assert "hyp.csv" in outcome.err and "onsets only" in outcome.err
    default = [(100 * n, 3) for n in range(5)]
    assert "do not apply" in score(default, default, "--protocol", "duration").err


def test_only_arousals_count_unless_there_are_none(score):
    apnea, hypopnea = (100, 20, "Obstructive apnea"), (100, 20, "Hypopnea")
    assert counted(score([apnea, (300, 5)], [(300, 5)], "--json")) == (1, 0, 0)
    flags = ("--protocol", "presence", "--json")
    assert counted(score([apnea], [hypopnea], *flags)) == (1, 0, 0)
    confused = score([apnea], [hypopnea], "--classes", "label", *flags).json
    assert (confused["hits"], confused["confusions"], confused["error_rate"]) == (0, 1, 1)


def test_unknown_labels_are_not_guessed_at(score):
    rows = [(100, 5, "foo"), (200, 5, "bar")]
    assert "--label" in score(rows, rows).err
    assert counted(score(rows, rows, "--label", "FOO", "--json")) == (1, 0, 0)


@pytest.mark.parametrize("flags", [("--buffer-before", -1), ("--dice", 2), ("--window", 0)])
def test_impossible_settings_are_refused(score, flags):
    assert score([], [], *flags).status == 2


def test_two_files_with_clock_times_are_compared_by_the_clock(cli, tmp_path):
    files = {"a.csv": ("23:50:00", "00:10:00", "00:40:00"), "b.csv": ("00:10:02", "00:40:03")}
    for name, times in files.items():
        (tmp_path / name).write_text("Time,Event\n" + "".join(f"{t},Arousal\n" for t in times))
    outcome = cli("score", tmp_path / "a.csv", tmp_path / "b.csv", "--json")
    assert counted(outcome) == (2, 0, 1)
    assert outcome.json["differences"]["onset"]["mean"] == 2.5


def test_a_label_taken_as_arousal_is_not_also_said_to_count_for_nothing(cli, tmp_path):
    (tmp_path / "a.csv").write_text("onset,duration,label\n10,5,mark\n")
    outcome = cli("score", tmp_path / "a.csv", tmp_path / "a.csv")
    assert "taken as arousal" in outcome.err and "none counts" not in outcome.err
    assert "SD" not in outcome.out
