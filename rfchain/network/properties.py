"""Whether a network is reciprocal, symmetric, lossless, passive and stable."""

from typing import NamedTuple

import numpy as np

from rfchain.arrays import Array
from rfchain.network.data import NetworkData
from rfchain.network.terminated import stability_mu


class Verdict(NamedTuple):
    """Whether a property holds at every frequency, and the worst value of its measure."""

    holds: bool
    measure: str
    worst: float
    frequency: float


def verdicts(data: NetworkData, tolerance: float) -> dict[str, Verdict]:
    """The verdict on each property that applies to this number of ports."""
    # Against one real reference, S shows the network's own properties and not those of its ports.
    plain = not data.z0.imag.any() and (data.z0 == data.z0[:, :1]).all()
    with np.errstate(all="ignore"):
        s = data.s if plain else data.renormalised(50.0).s
        s = np.where(np.isfinite(s), s, 1e150)  # a pole against 50 ohm
        gains = np.linalg.svd(s, compute_uv=False)

        def verdict(measure: str, values: Array, ideal: float) -> Verdict:
            worst = int(np.argmax(values))
            return Verdict(
                bool(values[worst] <= ideal + tolerance), measure, float(values[worst]), float(data.f[worst])
            )

        found = {"reciprocal": verdict("largest |Sij − Sji|", abs(s - s.swapaxes(1, 2)).max(axis=(1, 2)), 0)}
        if data.ports == 2:
            found["symmetric"] = verdict(
                "largest change on flipping", abs(s - s[:, ::-1, ::-1]).max(axis=(1, 2)), 0
            )
        found["lossless"] = verdict("largest share of power lost or gained", abs(1 - gains**2).max(axis=1), 0)
        found["passive"] = verdict("largest singular value of S", gains[:, 0], 1)
        if data.ports == 1:
            found["stable"] = verdict("largest |S11|", gains[:, 0], 1)
        elif data.ports == 2:
            found["stable"] = _stability(s, data.f, gains[:, 0] <= 1 + tolerance, tolerance)
        elif found["passive"].holds:
            found["stable"] = found["passive"]._replace(measure="as it is passive: largest singular value")
    return found


def _stability(s: Array, f: Array, passive: Array, tolerance: float) -> Verdict:
    """Unconditional stability. Where the network is passive it is stable, whatever rounding does to μ."""
    mu = stability_mu(s)
    mu = np.where(
        passive, np.fmax(mu, 1), np.where(np.isnan(mu), np.fmin(stability_mu(s[:, ::-1, ::-1]), 1), mu)
    )
    worst = int(np.argmin(mu))
    return Verdict(bool(mu[worst] >= 1 - tolerance), "smallest μ", float(mu[worst]), float(f[worst]))
