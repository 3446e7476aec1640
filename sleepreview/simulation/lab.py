"""What differs from one simulated lab to the next."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Lab:
    """A lab's montage, patients and scoring habits.

    `full_montage` adds F3, O1, the second leg, thermal airflow and pulse. `grinding_per_hour`
    counts bouts of tooth grinding, which fill the chin and EEG with muscle and are not arousals.
    Arousals have strengths from 0 to 1, and the lab scores those from `weakest_scored` up.

    `faults` spoil C4-M1, or the chin for "slow-chin"; they are values of `LeadFault`. With
    `low_voltage_arousals`, slow waves give way at an arousal, and nothing faster grows.
    """

    full_montage: bool = False
    arousals_per_hour: float = 20.0
    grinding_per_hour: float = 0.0
    weakest_scored: float = 0.0
    faults: tuple[str, ...] = ()
    low_voltage_arousals: bool = False


OTHER_LAB = Lab(grinding_per_hour=60.0, weakest_scored=0.25)
"""A lab in which the default model does badly, for trying out fine-tuning."""
