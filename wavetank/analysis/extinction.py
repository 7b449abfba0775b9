"""The extinction curve of a decay record: the loss of amplitude in a half cycle, against the amplitude.

    (a_n - a_n+1) / a = P + Q a,    a = (a_n + a_n+1) / 2

Each a_n is half a swing from crest to trough, so the level of rest need not be known. The release is not counted
as a crest: the water starts from rest too, with neither the waves nor the wake of the later swings.
"""

from typing import NamedTuple

import numpy as np
from scipy.optimize import least_squares
from scipy.special import stdtrit

from wavetank.analysis import signals

_FAINT = 0.05  # of the first swing; smaller ones are left out
_APART = 1.35  # ratio of frequencies, from which another oscillation can be told from a change of the envelope
_LEAST_POINTS = 4
_LEAST_RANGE = 1.25  # of the largest amplitude over the smallest
_LOOSEST = 0.5  # of the mean loss: the 95 % interval of P on either side


def damping_ratio(loss: float) -> float:
    """Returns the damping ratio of the linear oscillator that loses this share of its amplitude in a half cycle."""
    decrement = 2 * np.arctanh(np.clip(loss / 2, -0.999, 0.999))
    return float(decrement / np.hypot(np.pi, decrement))


class Extinction(NamedTuple):
    """An extinction curve: the loss of amplitude in each half cycle, and the line P + Q a through those."""

    period: float  # [s]
    amplitudes: np.ndarray
    losses: np.ndarray
    P: float
    Q: float  # per unit of the record
    covariance: np.ndarray | None  # (2, 2) of P and Q; None with fewer than three points

    @property
    def amplitude(self) -> float:
        return float(self.amplitudes.mean())

    @property
    def loss(self) -> float:
        """The loss in a half cycle at the mean amplitude."""
        return self.P + self.Q * self.amplitude

    def error(self, of_P: float, of_Q: float) -> float | None:
        """Returns the standard error of a sum of multiples of P and Q."""
        weights = np.array([of_P, of_Q])
        return None if self.covariance is None else float(np.sqrt(max(weights @ self.covariance @ weights, 0)))

    @property
    def doubt(self) -> str | None:
        """The reason why the record does not fix the split into P and Q, or None if it does."""
        count, error = len(self.losses), self.error(1, 0)
        if count < _LEAST_POINTS or error is None:
            return "there are too few cycles"
        if self.amplitudes.max() < _LEAST_RANGE * self.amplitudes.min():
            return "the amplitude hardly changes"
        if stdtrit(count - 2, 0.975) * error > _LOOSEST * abs(self.loss):
            return "the points scatter too much"
        if self.P + _LOOSEST / 2 * abs(self.loss) < 0:
            return "the line gives negative damping at small amplitudes"
        return None


def extinction(t: np.ndarray, y: np.ndarray) -> Extinction | None:
    """Returns the extinction curve of the largest oscillation in a record that starts at its release.

    It is None without three turning points.
    """
    stride = len(t) // 20_000 + 1
    t, y = t[::stride] - t[0], y[::stride]
    if len(t) <= 12 or not np.ptp(y) or not (modes := signals.oscillations(t, y)):
        return None
    times, peaks = _turning_points(t, y - _other_modes(t, y, modes), modes[0].omega)
    if len(peaks) < 3:
        return None
    swings = np.abs(np.diff(peaks)) / 2
    amplitudes = (swings[:-1] + swings[1:]) / 2
    losses = -np.diff(swings) / amplitudes
    # Whole cycles only, since a crest and a trough need not lie half a period apart.
    period = float(np.mean(times[2:] - times[:-2]))
    return Extinction(period, amplitudes, losses, *_line(amplitudes, losses))


def _line(amplitudes: np.ndarray, losses: np.ndarray) -> tuple[float, float, np.ndarray | None]:
    """Returns P, Q and their covariance.

    An error in a peak upsets a small swing most, so each counts by its amplitude.
    """
    weights = amplitudes / amplitudes.max()
    if len(losses) < 3 or np.ptp(weights) < 1e-6:
        return float(losses.mean()), 0.0, None
    (Q, P), covariance = np.polyfit(amplitudes, losses, 1, w=weights, cov="unscaled")
    variance = np.sum((weights * (losses - P - Q * amplitudes)) ** 2) / (len(losses) - 2)
    return float(P), float(Q), variance * covariance[::-1, ::-1]


def _other_modes(t: np.ndarray, y: np.ndarray, modes: list[signals.Oscillation]) -> np.ndarray:
    """Returns the part of a record that swings at other frequencies, such as the slow surge in a floater's pitch.

    It is fitted together with the first mode, whose envelope and phase are left free to bend.
    """
    s, main = t / t[-1], modes[0]
    omega = main.omega * t[-1]
    # Over a long record the envelope bends early, and then runs out.
    bends = np.polynomial.chebyshev.chebvander(2 * np.log1p(3 * s) / np.log(4) - 1, int(np.clip(omega / 12, 1, 6)))
    carrier = bends * np.exp((1j * main.omega - main.decay) * t)[:, None]
    own = np.column_stack([np.ones_like(t), carrier.real, carrier.imag])
    span = np.linalg.qr(own)[0]

    def fit(rates: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        waves = np.exp(np.outer(s, 1j * rates[::2] - rates[1::2]))
        basis = np.column_stack([waves.real, waves.imag, y])
        rest = basis - span @ (span.T @ basis)
        c = np.linalg.lstsq(rest[:, :-1], rest[:, -1], rcond=None)[0]
        return (rest[:, -1] - rest[:, :-1] @ c) / main.amplitude, basis[:, :-1] @ c

    rates = np.ravel([(mode.omega * t[-1], mode.decay * t[-1]) for mode in modes[1:]])
    while len(rates) < 4:
        left = fit(rates)[0]
        frequencies, spectrum = signals.amplitude_spectrum(s, left, fading=True)
        apart = (frequencies > 2) & (np.abs(np.log(np.maximum(frequencies, 1) / omega)) > np.log(_APART))
        guess = np.append(rates, [frequencies[np.argmax(spectrum * apart)], 1.0])
        trial = least_squares(lambda r: fit(r)[0], np.maximum(guess, 1e-3), bounds=(0, np.inf), max_nfev=20).x
        distinct = abs(np.log(trial[-2] / omega)) > np.log(_APART) and trial[-2] > max(2 * trial[-1], np.pi)
        # Odd harmonics belong to the first mode: quadratic damping and stiffening springs make them.
        if not distinct or abs(trial[-2] / omega - 3) < 0.1 or fit(trial)[0].std() > 0.8 * left.std():
            break
        rates = trial
    return fit(rates)[1]


def _turning_points(t: np.ndarray, y: np.ndarray, omega: float) -> tuple[np.ndarray, np.ndarray]:
    """Returns the times and values of crests and troughs in turn, for as long as they are regular and stand out.

    Each is the top of a cubic through the samples near it, which noise and ripples hardly move.
    """
    half = np.pi / omega / t[1]
    radius = max(round(half / 7), 2)
    offsets = np.arange(-radius, radius + 1)
    fine = np.linspace(-radius, radius, 201)
    smooth = np.vander(fine, 4) @ np.linalg.pinv(np.vander(offsets, 4))
    side = -np.sign(y[0] - y[: int(2 * half) + 1].mean())
    times: list[float] = []
    peaks: list[float] = []
    last = 0
    while (first := last + max(int(half / 2), 1)) < len(y):
        window = side * y[first : last + int(1.5 * half) + 2]
        last = first + int(np.argmax(window))
        if last in (first, first + len(window) - 1) or not radius <= last < len(y) - radius:
            break
        curve = smooth @ y[last + offsets]
        top = np.argmax(side * curve)
        if len(peaks) > 1 and abs(curve[top] - peaks[-1]) < _FAINT * abs(peaks[1] - peaks[0]):
            break
        times.append((last + fine[top]) * t[1])
        peaks.append(curve[top])
        side = -side
    return np.array(times), np.array(peaks)
