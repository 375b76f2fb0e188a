"""What feedback makes of one volume."""

from dataclasses import dataclass

FEEDBACK_FILE = "feedback.tsv"
ROI_FILE = "roi.tsv"
FEEDBACK_COLUMNS = ("volume", "true_percent", "shown_percent", "level")
ROI_COLUMNS = ("volume", "mean_signal", "mean_z", "minus_signal", "minus_z")


@dataclass(frozen=True)
class Reading:
    """For the operator and the record. A field is None while there is nothing to measure."""

    mean_signal: float | None = None  # in the scanner's units
    mean_z: float | None = None
    minus_signal: float | None = None  # the same two, of the second ROI
    minus_z: float | None = None
    true_percent: float | None = None  # signal change against the last rest
    shown_percent: float | None = None  # the same, or another run's under sham feedback
    level: float | None = None  # `shown_percent` on the thermometer, from 0 to 1


@dataclass(frozen=True)
class FeedbackValue:
    """What a callback is given for each volume. It does not tell sham feedback from true."""

    volume: int  # counted from 0
    time_s: float  # volume x TR
    regulating: bool  # whether the design has a block at this time
    percent: float | None  # None before the first value, and between those of block-end feedback
    level: float | None  # `percent` on the thermometer, from 0 to 1
