"""One invented scoring in every text format, for a night that starts on 3 April 2020 at 22:00.

Each holds `EVENTS`, of which the second crosses midnight, and `STAGES`.
"""

import io
import zipfile
from datetime import datetime

import openpyxl

EVENTS = [(45.5, 12.0, "respiratory"), (7196.25, 8.5, "arousal"), (10800.0, 4.0, "arousal")]
STAGES = [(0.0, 30.0, "W"), (30.0, 30.0, "N2"), (60.0, 30.0, "R")]

PLAIN = """onset,duration,label
0,30,W
30,30,N2
45.5,12,Hypopnée
60,30,R
7196.25,8.5,Micro-éveil
10800,4,Arousal
"""
BIDS = """onset\tduration\ttrial_type\tvalue
0\t30\tSleep stage W\t1
30\t30\tSleep stage 2\t3
45.5\t12\thypopnea\t7
60\t30\tSleep stage R\t5
7196.25\t8.5\tarousal\t6
10800\t4\tarousal\tn/a
"""
NCH = """onset\tduration\tdescription
0.0\t30.0\tSleep stage W
30.0\t30.0\tSleep stage N2
45.5\t12.0\tObstructive Hypopnea
60.0\t30.0\tSleep stage R
7196.25\t8.5\tEEG arousal
10800.0\t4.0\tEEG arousal
"""
POLYMAN = """Date, Time, Recording onset, Duration, Annotation, Linked channel
03.04.20, 22.00.00, 0, 30, Sleep stage W,
03.04.20, 22.00.30, 30, 30, Sleep stage N2,
03.04.20, 22.00.45, 45.5, 12, Hypopnea, Resp nasal
03.04.20, 22.01.00, 60, 30, Sleep stage R,
03.04.20, 23.59.56, 7196.25, 8.5, EEG arousal, EEG C4-M1
04.04.20, 01.00.00, 10800, 4, EEG arousal, EEG C4-M1
"""
LUNA = """# arousal | EEG arousals
class\tinstance\tchannel\tstart\tstop\tmeta
W\t.\t.\t0\t30\t.
N2\t.\t.\te:2\t.\t.
hypopnea\t.\tFlow\t45.5\t+12\t.
R\t.\t.\t0+00:01:00\t0+00:01:30\t.
arousal\t.\tC4\t7196.25\t7204.75\t.
arousal\t.\tC4\t10800\t+4\t.
"""
NOXTURNAL = """Heure de début,Heure de fin,Événement,Durée,
[],[],[],[s],
03/04/2020 22:00:00,03/04/2020 22:00:30,Éveil,30,
03/04/2020 22:00:30,03/04/2020 22:01:00,N2,30,
03/04/2020 22:00:45.5,03/04/2020 22:00:57,A. Obstructive,12,
03/04/2020 22:01:00,03/04/2020 22:01:30,REM,30,
03/04/2020 23:59:56.25,04/04/2020 00:00:04,Micro-éveil,8.5,
04/04/2020 01:00:00,04/04/2020 01:00:04,Micro-éveil,4,
"""
NOXTURNAL_GRID = """Event,Duration,Start Epoch,Start Time,End Time,End Epoch
[],[s],[],[],[],[]
Wake,30,1,4/3/2020 10:00:00 PM,4/3/2020 10:00:30 PM,1
N2,30,2,4/3/2020 10:00:30 PM,4/3/2020 10:01:00 PM,2
Hypopnea,12,2,4/3/2020 10:00:45.5 PM,4/3/2020 10:00:57 PM,2
REM,30,3,4/3/2020 10:01:00 PM,4/3/2020 10:01:30 PM,3
Arousal,8.5,240,4/3/2020 11:59:56.25 PM,4/4/2020 12:00:04 AM,241
Arousal,4,361,4/4/2020 1:00:00 AM,4/4/2020 1:00:04 AM,361
"""
REMLOGIC = """RemLogic Event Export
Patient:\tStart, Time
Recording Date:\t03/04/2020

Events Included:
AROUSAL-SPONT
SLEEP-S0

Sleep Stage\tPosition\tTime [hh:mm:ss]\tEvent\tDuration[s]\tLocation
W\tUnknown Position\t22:00:00\tSLEEP-S0\t30\tROC-LOC
S2\tLeft\t22:00:30\tSLEEP-S2\t30\tROC-LOC
S2\tLeft\t22:00:45.500\tHYPOPNEA\t12\tFlow
R\tLeft\t22:01:00\tSLEEP-REM\t30\tROC-LOC
S2\tLeft\t23:59:56.250\tAROUSAL-SPONT\t8.5\tEEG-C4-A1
S2\tLeft\t01:00:00\tAROUSAL-SPONT\t4\tEEG-C4-A1
"""
DOMINO_EVENTS = """Signal ID: KorrelationMA\\MAK
Start Time: 03.04.2020 22:00:00
Unit: s
Signal Type: Impuls

22:00:45,500-22:00:57,500; 12;Hypopnoe
23:59:56,250-00:00:04,750; 9;Respiratorische Arousal (EEG)
01:00:00,000-01:00:04,000; 4;Arousal (EEG)
"""
DOMINO_STAGES = """Signal ID: SchlafProfil\\profil
Start Time: 4/3/2020 10:00:00 PM
Unit:
Signal Type: Discret
Events list: N4,N3,N2,N1,Rem,Wach,Bewegung
Rate: 30 s

03.04.2020 22:00:00,000; Wach
03.04.2020 22:00:30,000; N2
03.04.2020 22:01:00,000; Rem
"""


def _scored(**fields):
    inside = "".join(f"<{name}>{value}</{name}>" for name, value in fields.items())
    return f"<ScoredEvent>{inside}</ScoredEvent>\n"


def _nsrr(family, concept, start, duration, **more):
    return _scored(EventType=family, EventConcept=concept, Start=start, Duration=duration, **more)


PROFUSION = (
    '<?xml version="1.0" encoding="UTF-8"?>\n<CMPStudyConfig><EpochLength>30</EpochLength>\n'
    "<ScoredEventSettings><ScoredEventSetting><Name>Arousal (ASDA)</Name></ScoredEventSetting>"
    "</ScoredEventSettings>\n<ScoredEvents>\n"
    + _scored(Name="Hypopnea", Start=45.5, Duration=12, Input="Flow")
    + _scored(Name="Arousal (Respiratory)", Start=7196.25, Duration=8.5, Input="C4")
    + _scored(Name="Arousal ()", Start=10800, Duration=4, Input="C4")
    + "</ScoredEvents>\n<SleepStages><SleepStage>0</SleepStage><SleepStage>2</SleepStage>"
    "<SleepStage>5</SleepStage></SleepStages></CMPStudyConfig>\n"
)
NSRR = (
    '<?xml version="1.0" encoding="UTF-8"?>\n'
    "<PSGAnnotation><EpochLength>30</EpochLength><ScoredEvents>\n"
    + _nsrr("", "Recording Start Time", 0, 28800, ClockTime="00.00.00 22.00.00")
    + _nsrr("Respiratory|Respiratory", "Hypopnea|Hypopnea", 45.5, 12)
    + _nsrr("Arousals|Arousals", "Arousal|Arousal ()", 7196.25, 8.5, SignalLocation="C4")
    + _nsrr("Arousals|Arousals", "Arousal|Arousal ()", 7196.5, 8, SignalLocation="C3")
    + _nsrr("Arousals|Arousals", "ASDA arousal|Arousal (ASDA)", 10800, 4, SignalLocation="C4")
    + _nsrr("Stages|Stages", "Wake|0", 0, 30)
    + _nsrr("Stages|Stages", "Stage 2 sleep|2", 30, 30)
    + _nsrr("Stages|Stages", "REM sleep|5", 60, 30)
    + "</ScoredEvents></PSGAnnotation>\n"
)
ALICE = """<?xml version="1.0" encoding="utf-8"?>
<PatientStudy xmlns="http://www.respironics.com/PatientStudy.xsd">
<Acquisition><Sessions><Session><RecordingStart>2020-04-03T22:00:00</RecordingStart>
<Duration>28800</Duration></Session></Sessions></Acquisition>
<ScoringData><Events>
<Event Family="Respiratory" Type="Hypopnea" Start="45.5" Duration="12"/>
<Event Family="Neuro" Type="Arousal" Start="7196.25" Duration="8.5"/>
<Event Family="Neuro" Type="Arousal" Start="10800" Duration="4" Machine="true"/>
</Events><StagingData>
<MachineStaging><NeuroAdultAASMStaging><Stage Type="NonREM3" Start="0"/></NeuroAdultAASMStaging>
</MachineStaging><UserStaging><NeuroAdultAASMStaging>
<Stage Type="Wake" Start="0"/><Stage Type="NonREM2" Start="30"/><Stage Type="REM" Start="60"/>
<Stage Type="NotScored" Start="90"/>
</NeuroAdultAASMStaging></UserStaging></StagingData></ScoringData></PatientStudy>
"""


# The parts of a workbook with one arousal, at 23:30.
def workbook(*sheets):
    """The parts of a workbook with these rows in its sheets."""
    book, out = openpyxl.Workbook(), io.BytesIO()
    for number, rows in enumerate(sheets):
        sheet = book.create_sheet() if number else book.active
        for row in rows:
            sheet.append(row)
    book.save(out)
    with zipfile.ZipFile(out) as archive:
        return {name: archive.read(name).decode() for name in archive.namelist()}


WORKBOOK = workbook(
    [
        ("Start Time", "Duration", None, "Event"),
        (datetime(2020, 4, 3, 23, 30), 4.104, None, "Arousal"),
    ]
)

TABLES = {
    "plain.csv": PLAIN,
    "sub-1_events.tsv": BIDS,
    "nch.tsv": NCH,
    "polyman.txt": POLYMAN,
    "luna.annot": LUNA,
    "noxturnal.csv": NOXTURNAL,
    "noxturnal_grid.csv": NOXTURNAL_GRID,
    "remlogic.txt": REMLOGIC,
}
XML = {"profusion.xml": PROFUSION, "nsrr.xml": NSRR, "alice.rml": ALICE}
DOMINO = {"Klassifizierte Arousal.txt": DOMINO_EVENTS, "Schlafprofil.txt": DOMINO_STAGES}
TEXTS = TABLES | XML | DOMINO
