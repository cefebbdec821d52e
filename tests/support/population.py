"""Random coupons: off their drawings within tolerance, with unlike launches and noise."""

from dataclasses import replace

import numpy as np
from coupons import TO_40_GHZ, Launch, Stripline, between, debye, hammerstad, huray, smooth, wideband


def fitted_models(random, dk, df):
    roughness = [
        huray(between(random, 0.2e-6, 1.2e-6), random.uniform(0.4, 2.5)),
        hammerstad(between(random, 0.2e-6, 2e-6)),
        smooth,
    ][random.choice(3, p=[0.45, 0.45, 0.1])]
    return wideband(dk, df), roughness


def _real_hammerstad(random, dk, df):
    rms = between(random, 0.2e-6, 2e-6)
    return wideband(dk, df), lambda depth: 1 + 2 / np.pi * np.arctan(1.4 * (rms / depth) ** 2)


def _groisse(random, dk, df):
    rms = between(random, 0.2e-6, 2e-6)
    return wideband(dk, df), lambda depth: 1 + np.exp(-((depth / (2 * rms)) ** 1.6))


def _resistive_huray(random, dk, df):
    radius, ratio = between(random, 0.2e-6, 1.2e-6), random.uniform(0.4, 2.5)

    def factor(depth):
        return (1 + 1j + 1.5 * ratio / (1 + depth / radius + (depth / radius) ** 2 / 2)) / (1 + 1j)

    return wideband(dk, df), factor


def _two_nodule_sizes(random, dk, df):
    fine, coarse = (
        huray(between(random, *span), random.uniform(0.3, 1.2)) for span in ((1e-7, 4e-7), (8e-7, 2e-6))
    )
    return wideband(dk, df), lambda depth: fine(depth) + coarse(depth) - 1


def _three_relaxations(random, dk, df):
    taus = [1 / (2 * np.pi * between(random, f / 1.5, f * 1.5)) for f in (0.7e9, 6e9, 50e9)]
    return debye(dk, dk * df * random.uniform(0.9, 1.7, 3), taus), fitted_models(random, dk, df)[1]


def _rising_df(random, dk, df):
    pole_hz = np.geomspace(1e5, 1e12, 29)
    strengths = 2 / np.pi * dk * df * np.log(10) / 4 * (pole_hz / 1e10) ** random.uniform(0.03, 0.12)
    return debye(dk, strengths, 1 / (2 * np.pi * pole_hz)), fitted_models(random, dk, df)[1]


def _constant_dk_df(random, dk, df):
    return lambda f: dk * (1 - 1j * df) + 0 * f, fitted_models(random, dk, df)[1]


FOREIGN_MODELS = {
    "Hammerstad as a real factor": _real_hammerstad,
    "Groisse": _groisse,
    "Huray on R alone": _resistive_huray,
    "two nodule sizes": _two_nodule_sizes,
    "three Debye relaxations": _three_relaxations,
    "Df rising 7 to 30 % a decade": _rising_df,
    "constant Dk and Df": _constant_dk_df,
}


def random_coupon(seed, models=fitted_models):
    """Returns the coupon as made, its drawing and its measured lines."""
    random = np.random.default_rng(seed)
    permittivity, roughness = models(random, random.uniform(3.0, 4.4), between(random, 0.002, 0.022))
    width = between(random, 0.1e-3, 0.35e-3)
    launches = tuple(
        Launch(random.uniform(20e-12, 120e-12), random.uniform(10e-15, 70e-15)) for _ in range(2)
    )
    thickness, spacing = random.choice([18e-6, 30e-6]), width * random.uniform(2.1, 2.6)
    drawn = Stripline(permittivity, roughness, width, thickness, spacing, launches=launches)
    off = 1 + random.normal(size=4) * np.array([0.08, 0.15, 0.08, 0.1]) / 1.96
    made = replace(
        drawn,
        width=width * off[0],
        thickness=thickness * off[1],
        spacing=spacing * off[2],
        conductivity=5.8e7 * off[3],
    )
    lines = made.lines(TO_40_GHZ, noise=1e-3, unlike=0.02, length_error=50e-6 / 1.96, seed=seed)
    return made, drawn.drawing(), lines
