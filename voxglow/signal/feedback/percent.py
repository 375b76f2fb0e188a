"""An ROI's percent signal change against the last rest. Each value uses only the past."""

from collections import deque

import numpy as np

from voxglow.signal.feedback.schedule import Moment

DRIFT_MEMORY_S = 300.0
_USUAL_DRIFT_PER_S = 0.005 / 60  # of the signal
_LEAST_SPIKE = 0.005  # of the signal
_STRONGEST_RESPONSE = 0.05  # of the signal
_SPIKE_SIGMAS = 4.0
_SIGMA_PER_MAD = 1.4826
_MIN_STEPS, _MAX_STEPS = 5, 40


class Despiker:
    """Holds the last value in place of a jump. A jump that lasts is let through a volume late."""

    def __init__(self) -> None:
        self._kept: deque[tuple[float, float]] = deque(maxlen=2)  # signal, expected response
        self._steps: deque[float] = deque(maxlen=_MAX_STEPS)
        self._doubted = 0.0  # the direction of the last volume's jump, if it was held back

    def clean(self, signal: float, response: float) -> float:
        if self._kept:
            last = self._kept[-1][0]
            direction = float(np.sign(signal - last))
            spike = direction != self._doubted and self._is_jump(signal, response)
            self._steps.append(abs(signal - last))
            self._doubted = direction if spike else 0.0
            if spike:
                return last
        self._kept.append((signal, response))
        return signal

    def _is_jump(self, signal: float, response: float) -> bool:
        # Until the noise is known, only what no brain could do counts.
        noise = _STRONGEST_RESPONSE * abs(signal)
        if len(self._steps) >= _MIN_STEPS:
            noise = _SPIKE_SIGMAS * _SIGMA_PER_MAD * float(np.median(self._steps))
        # The value before the last counts too, or the way back from a spike would be one itself.
        return all(
            abs(signal - kept)
            > max(noise, _LEAST_SPIKE * abs(kept))
            + _STRONGEST_RESPONSE * abs(kept * (response - kept_response))
            for kept, kept_response in self._kept
        )


class PercentChange:
    """The baseline is the mean of the last rest, carried forward along the drift of recent rests.

    Only rest informs the drift, so that a subject who improves is not taken for a drifting scanner.
    """

    def __init__(self) -> None:
        self._despiker = Despiker()
        self._resting: deque[tuple[float, float]] = deque()  # time and signal
        self._rest: int | None = None
        self._sums = np.zeros(3)  # count, time and signal, over that rest
        self._baseline: tuple[float, float] | None = None  # mean time and signal
        self._drift_per_s = 0.0

    def add(self, moment: Moment, signal: float) -> float | None:
        """None until a rest is over."""
        signal = self._despiker.clean(signal, moment.response)
        self._close_rest(moment)
        if moment.rest is not None:
            if moment.rest != self._rest:
                self._rest, self._sums = moment.rest, np.zeros(3)
            self._sums += 1, moment.time_s, signal
            self._resting.append((moment.time_s, signal))
            while self._resting[0][0] < moment.time_s - DRIFT_MEMORY_S:
                self._resting.popleft()
            self._close_rest(moment)
        if self._baseline is None:
            return None
        baseline_s, baseline = self._baseline
        baseline += self._drift_per_s * (moment.time_s - baseline_s)
        return 100 * (signal - baseline) / baseline if baseline > 0 else None

    def _close_rest(self, moment: Moment) -> None:
        """A rest is the baseline from the next block's onset, though it shows a little longer."""
        if self._rest is None or self._rest >= moment.rests_over:
            return
        count, time_s, signal = self._sums.tolist()
        baseline = time_s / count, signal / count
        if baseline != self._baseline:
            self._baseline, self._drift_per_s = baseline, self._fit_drift()

    def _fit_drift(self) -> float:
        """The least-squares slope, shrunk towards none by as much as it is uncertain."""
        if len(self._resting) < 4:
            return 0.0
        time_s, signal = np.array(self._resting).T
        time_s, level = time_s - time_s.mean(), signal.mean()
        spread = time_s @ time_s
        slope = time_s @ signal / spread
        residual = signal - level - slope * time_s
        scatter = residual @ residual
        if not scatter:
            return float(slope)
        # Noise that is alike from volume to volume tells less: AR(1) widens the variance so.
        rho = np.clip(residual[1:] @ residual[:-1] / scatter, 0, 0.9)
        variance = scatter / (len(signal) - 2) / spread * (1 + rho) / (1 - rho)
        usual = (_USUAL_DRIFT_PER_S * level) ** 2
        return float(slope * usual / (usual + variance))
