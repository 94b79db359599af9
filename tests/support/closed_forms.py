"""Textbook formulas, for expected values."""

import numpy as np

F = np.array([1e8, 9e8, 2.4e9, 5.8e9])
JW = 2j * np.pi * F


def matrix(a, b, c, d):
    entries = np.broadcast_arrays(a, b, c, d)
    return np.stack(entries, axis=-1).reshape(*entries[0].shape, 2, 2).astype(complex)


def series(z):
    return matrix(1, z, 0, 1)


def shunt(y):
    return matrix(1, 0, y, 1)


def line(z0, angle):
    """`angle` is the propagation constant times the length."""
    return matrix(np.cosh(angle), z0 * np.sinh(angle), np.sinh(angle) / z0, np.cosh(angle))


def s_of_chain(chain, z1=50, z2=50):
    """For power waves (Frickey, 1994)."""
    a, b, c, d = (chain[..., row, column] for row in (0, 1) for column in (0, 1))
    total, through = a * z2 + b + c * z1 * z2 + d * z1, 2 * np.sqrt(np.real(z1) * np.real(z2))
    s11 = a * z2 + b - c * np.conj(z1) * z2 - d * np.conj(z1)
    s22 = -a * np.conj(z2) + b - c * z1 * np.conj(z2) + d * z1
    return matrix(s11 / total, (a * d - b * c) * through / total, through / total, s22 / total)


def s_of_z(z, z0=50):
    eye = np.eye(z.shape[-1])
    return (z - z0 * eye) @ np.linalg.inv(z + z0 * eye)


def entries(result, kind):
    return matrix(*(result[f"{kind}{index}"] for index in (11, 12, 21, 22)))


def assert_close(actual, expected, atol=1e-12, rtol=1e-10):
    expected = np.broadcast_to(expected, np.shape(actual))
    np.testing.assert_allclose(actual, expected, atol=atol, rtol=rtol, equal_nan=False)


def touchstone(f, s, reference=50):
    """A version 1 file's text."""
    rows = s.swapaxes(1, 2).reshape(len(f), 1, 4) if s.shape[1] == 2 else s
    points = (
        "\n ".join(" ".join(f"{x.real:.17g} {x.imag:.17g}" for x in row) for row in point) for point in rows
    )
    return f"# Hz S RI R {reference}\n" + "".join(
        f"{x:.17g} {point}\n" for x, point in zip(f, points, strict=True)
    )


def random_matrices(seed, *shape):
    random = np.random.default_rng(seed)
    return random.normal(size=shape) + 1j * random.normal(size=shape)
