"""How often the evidence panel shows an EEG shift, at strong candidates and in quiet sleep.

    python benchmarks/evidence.py RECORDING STAGES [--json]

A strong candidate scores 0.5 or more and has sleep before it. Quiet sleep is one moment in each
epoch of sleep with no candidate within 30 s.
"""

import argparse
import json
from pathlib import Path

import numpy as np

from sleepreview.detection import default_thresholds, find_candidates, score_night
from sleepreview.detection.model import default_model
from sleepreview.domain import Recording, Spans
from sleepreview.formats import open_recording, read_scoring
from sleepreview.signals import choose_leads
from sleepreview.signals.evidence import SLOTS, Evidence

STRONG = 0.5


def measure(recording: Recording, sleep: Spans) -> dict[str, dict[str, int]]:
    model = default_model()
    scores = score_night(recording, model, choose_leads(recording, model.card.slots))
    found = find_candidates(scores, model, default_thresholds(model, scores))
    quiet = sleep - Spans((c.onset - 30, c.end + 30) for c in found)
    moments = {
        "strong": [c.onset for c in found if c.score >= STRONG and c.onset - 10 in sleep],
        "quiet": [at for at in np.arange(17, recording.duration, 30).tolist() if at in quiet],
    }
    evidence = Evidence(recording, choose_leads(recording, SLOTS))
    return {
        where: {"shown": sum(evidence.eeg_shift(at).present for at in times), "of": len(times)}
        for where, times in moments.items()
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("stages", type=Path)
    parser.add_argument("--json", action="store_true")
    options = parser.parse_args()
    with open_recording(options.recording) as recording:
        if (hypnogram := read_scoring(options.stages, recording).hypnogram) is None:
            parser.error(f"{options.stages} holds no stages")
        result = measure(recording, hypnogram.sleep)
    lines = (
        f"{where}: {count['shown']} of {count['of']} ({count['shown'] / (count['of'] or 1):.0%})"
        for where, count in result.items()
    )
    print(json.dumps(result) if options.json else "\n".join(lines))


if __name__ == "__main__":
    main()
