import csv
import json
import shutil
import subprocess
from html.parser import HTMLParser
from itertools import pairwise

import pytest

from sleepreview.domain import Cause, Event
from sleepreview.reports import write_night_summary, write_report
from sleepreview.reports.agreement import wording
from sleepreview.reports.agreement.pages import agreement_document
from sleepreview.reports.night_summary import summarise, summary_document
from sleepreview.reports.render.document import Cell, Document, Table
from sleepreview.reports.render.fonts import drawable
from sleepreview.reports.render.page_layout import LEFT, PAGE_HEIGHT, PAGE_WIDTH, lay_out
from sleepreview.workspace import store_scoring
from tests.reports.helpers import AWKWARD, stages, write_events, write_recording


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags, self.links, self.text = set(), [], ""
        self.feed(path.read_text(encoding="utf-8"))

    def handle_starttag(self, tag, attrs):
        self.tags.add(tag)
        self.links += [value for name, value in attrs if name in ("src", "href")]

    def handle_data(self, data):
        self.text += data


def pdf_pages(path):
    if not shutil.which("pdftotext"):
        pytest.skip("poppler's pdftotext is not installed")
    done = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, check=True)
    assert not done.stderr
    return done.stdout.decode().split("\f")[:-1]


def assert_fits(pages):
    for page in pages:
        lines = {}
        for x, y, text, face in page.words:
            assert x >= LEFT and x + face.width(text) <= PAGE_WIDTH - LEFT + 1, text
            assert y < PAGE_HEIGHT - 20, text
            lines.setdefault(round(y, 1), []).append((x, x + face.width(text), text))
        for words in map(sorted, lines.values()):
            assert all(a[1] <= b[0] + 0.5 for a, b in pairwise(words)), words


@pytest.fixture
def awkward(lab):
    """A simulated workspace with an awkward name, and one damaged review."""
    lab.workspace.mark_simulated()
    for name in ("+1 <b>night</b>", "second"):
        night = lab.night(name)
        lab.blind(night, AWKWARD, [100, 200, 300, 400])
        lab.blind(night, "Scorer B", [100, 200, 300, 900])
    damaged = lab.blind(night, "Scorer C", [100]).path
    damaged.write_bytes(damaged.read_bytes()[:5000])
    return damaged.name


def test_the_web_page_is_self_contained_and_names_stay_text(lab, awkward, tmp_path):
    write_report(lab.workspace, tmp_path / "report.html")
    page = Page(tmp_path / "report.html")
    assert not page.tags & {"script", "b", "link", "iframe"}
    assert "img" in page.tags
    assert all(link.startswith(("data:image/", "#")) for link in page.links)
    for text in (AWKWARD, "+1 <b>night</b>", awkward, wording.SIMULATED, "0.75"):
        assert text in page.text


def test_the_pdf_has_a_page_for_each_clinician_and_all_say_simulated(lab, awkward, tmp_path):
    write_report(lab.workspace, tmp_path / "report.pdf")
    pages = pdf_pages(tmp_path / "report.pdf")
    assert len(pages) == 4
    assert all(wording.SIMULATED in page for page in pages)
    assert awkward in "".join(pages[0].split())
    assert AWKWARD in " ".join(pages[1].split())
    assert "0.75" in pages[2]


def test_the_csv_runs_no_formula(cli, awkward, tmp_path):
    assert cli("report", "--out", tmp_path / "r.CSV").status == 0
    with (tmp_path / "r.CSV").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not any(cell.startswith(("=", "+", "@")) for row in rows for cell in row.values())
    assert {row["simulated"] for row in rows} == {"True"}
    assert any(awkward in row["text"] for row in rows)
    own = [r for r in rows if (r["section"], r["clinician"]) == ("agreement", f"'{AWKWARD}")]
    values = {row["measure"]: row["value"] for row in own if row["name"] == "Scorer B"}
    assert (values["f1"], values["matched"], values["icc"]) == ("0.75", "6.0", "")


def test_the_json_has_null_for_what_is_undefined(cli, awkward, tmp_path):
    outcome = cli("report", "--out", tmp_path / "r.json", "--json", "--reference", "scorer b")
    data = json.loads((tmp_path / "r.json").read_text())
    assert outcome.json["clinicians"] == data["clinicians"]
    assert awkward in outcome.err and awkward in data["warnings"][0]
    assert data["simulated"] is True
    first = data["clinicians"][0]
    (found,) = (c for c in first["comparisons"] if c["against"] == "reference")
    assert (first["name"], found["name"], found["f1"]["value"]) == (AWKWARD, "Scorer B", 0.75)
    assert found["icc"]["value"] is found["presence"]["value"] is None
    assert [night["f1"] for night in found["by_night"]] == [0.75, 0.75]


@pytest.mark.parametrize("suffix", ["html", "pdf", "csv", "json"])
def test_an_empty_workspace_says_so_and_stays_empty(cli, private_workspace, tmp_path, suffix):
    outcome = cli("report", "--out", tmp_path / f"r.{suffix}")
    assert (outcome.status, "No finished review" in outcome.err) == (0, True)
    assert (tmp_path / f"r.{suffix}").stat().st_size
    assert not private_workspace.exists()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["--out", "r.docx"], "r.docx: the name must end in"),
        (["--out", "no/such/r.pdf"], "folder does not exist"),
        ([], "--out"),
        (["--json", "--since", "3/4/2025"], "YYYY-MM-DD"),
        (["--json", "--since", "2025-02-01", "--until", "2025-01-01"], "before"),
        (["--json", "--epochs", "300-101"], "cannot precede"),
        (["--json", "--epochs", "all"], "101-300"),
    ],
)
def test_bad_requests_get_one_message(cli, arguments, message):
    outcome = cli("report", *arguments)
    assert (outcome.status, outcome.out) == (2, "")
    assert message in outcome.err


def test_long_names_and_many_clinicians_stay_on_the_paper(lab):
    night = lab.night("N" * 200)
    for number in range(12):
        lab.blind(night, f"{number} {'W' * 95}", range(100, 3000, 100 + 10 * number))
    assert_fits(lay_out(agreement_document(lab.report(reference=f"0 {'W' * 95}"))))


def test_a_long_table_loses_no_row_and_repeats_its_header():
    rows = [["Group"], *([f"row {n}", Cell("1.0", "0.5 to 1.5")] for n in range(200))]
    pages = lay_out(Document("Title", "", [Table("Table", ("Name", "Value"), rows)]))
    texts = [[word[2] for word in page.words] for page in pages]
    assert len(pages) > 2
    assert all({"Name", "Group"} <= set(page) for page in texts)
    assert [t for page in texts for t in page if t.startswith("row")] == [r[0] for r in rows[1:]]
    assert_fits(pages)


def test_a_letter_that_no_font_has_is_spelt_out():
    assert drawable("Zoe\u0308 \U000e0041") == "Zoë [U+E0041]"


def test_the_summary_counts_by_stage_and_cause(lab, tmp_path):
    events = [Event(t, cause=c) for t, c in ((100, None), (700, Cause.RERA), (800, Cause.RERA))]
    sleep = stages(("W", 600), ("N2", 1800), ("R", 900))
    review = store_scoring(lab.workspace, lab.night(), AWKWARD, [*events, Event(3500)], sleep)
    figures = summarise(lab.workspace, review)
    assert (figures["arousals"], figures["index"]) == (4, 3 / 0.75)
    by_stage = {row["stage"]: (row["arousals"], row["index"]) for row in figures["by_stage"]}
    assert (by_stage["N2"], by_stage["R"], by_stage["N3"]) == ((2, 4), (0, 0), (0, None))
    assert (by_stage["W"], by_stage["?"]) == ((1, None), (1, None))
    causes = {row["cause"]: row["arousals"] for row in figures["by_cause"] if row["arousals"]}
    assert causes == {"rera": 2, None: 1}
    write_night_summary(lab.workspace, review, tmp_path / "summary.html")
    page = Page(tmp_path / "summary.html")
    assert AWKWARD in page.text and "script" not in page.tags
    write_night_summary(lab.workspace, review, tmp_path / "summary.pdf")
    (text,) = pdf_pages(tmp_path / "summary.pdf")
    assert AWKWARD in text and "per hour of sleep" in text


def test_the_fullest_summary_is_one_page_and_hides_nothing(lab):
    night = lab.night("N" * 120, simulated=True)
    with lab.start(night, "W" * 100) as session:
        session.propose(lab.assisted(night, "B", [100, 1000, 2000]).proposal)
        session.set_hypnogram(stages(("N2", 900)))
        session.accept(session.review.items[1])
        session.add(3000)
        session.assign((0, 2500))
        (page,) = lay_out(summary_document(lab.workspace, session.review))
    text = " ".join(word[2] for word in page.words)
    for part in ("Simulated", "not finished", "2 pending", "0% of the sleep", "not calibrated"):
        assert part in text
    assert_fits([page])


def test_the_summary_command(cli, lab, tmp_path):
    recording = write_recording(tmp_path / "night.edf")
    events = write_events(tmp_path / "scoring.csv", [(10, 5), (200, 5)])
    assert cli("import", recording.path, events, "--reviewer", "Scorer A").status == 0
    out = tmp_path / "summary.pdf"
    figures = cli("summary", recording.path, "--reviewer", "scorer a", "--out", out, "--json").json
    assert (figures["index"], figures["index_unit"]) == (12, "per hour of recording")
    assert out.read_bytes().startswith(b"%PDF")
    assert cli("summary", recording.path, "--reviewer", "Scorer B").status == 2
    assert cli("summary", recording.path, "--reviewer", "Scorer A", "--out", "s.csv").status == 2


def test_what_an_import_cannot_say_is_null_not_zero(cli, lab, tmp_path):
    recording = write_recording(tmp_path / "night.edf")
    cli("import", recording.path, write_events(tmp_path / "a.csv", [(10, 5)]), "--reviewer", "A")
    causes = cli("summary", recording.path, "--reviewer", "A", "--json").json["by_cause"]
    assert [row["cause"] for row in causes if row["index"] is not None] == [None]
    (clinician,) = cli("report", "--json").json["clinicians"]
    assert clinician["seconds"] is None
