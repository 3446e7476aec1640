from sleepreview.demo.reviewers import add_simulated_reviewers
from sleepreview.domain import Event, Scoring
from sleepreview.reports.agreement.values import Against
from tests.reports.helpers import plant_scores, stages, write_recording


def test_they_fill_every_part_of_the_report_once(lab, tmp_path):
    nights = []
    for number in range(3):
        recording, onsets = write_recording(tmp_path / f"{number}.edf", number), range(40, 560, 50)
        plant_scores(lab.workspace, recording, dict.fromkeys([*onsets[2:], 570], 0.8))
        nights.append((recording, Scoring(tuple(Event(t, 8) for t in onsets), stages(("N2", 600)))))
    for _ in range(2):
        add_simulated_reviewers(lab.workspace, nights)
    report = lab.report()
    assert list(report.lab) == ["blind", "assisted"]
    assert all(clinician.name.startswith("Simulated") for clinician in report.clinicians)
    last = report.clinicians[-1]
    assert all(last.against(against) for against in Against)
    work = last.workload
    assert work.modes == {"blind": 3, "assisted": 3}
    assert all((work.accepted, work.rejected, work.added, work.unaided, work.seconds))
