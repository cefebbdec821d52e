"""A line whose trace is partly plated with nickel, by the layer recursion that the product's trend lacks."""

import numpy as np
from coupons import MU0, Stripline


def plated_gamma_and_zc(f, resonance_hz=2.6e9, damping=0.2, low=6.0, high=2.0, thickness=4.5e-6, line=None):
    """A third of the copper's loss factor lies under the nickel and 0.07 µm of gold."""
    line, j_omega_mu = line or Stripline(width=0.2e-3, spacing=0.45e-3), 2j * np.pi * f * MU0
    u = f / resonance_hz
    mu = high + (low - high) * (1 + 1j * damping * u) / (1 + 2j * damping * u - u**2)
    surface = copper = np.sqrt(j_omega_mu / line.conductivity)
    for permeability, conductivity, depth in ((mu, 1.6e7, thickness), (1, 4.1e7, 0.07e-6)):
        kappa = np.sqrt(j_omega_mu * permeability * conductivity)
        own, t = kappa / conductivity, np.tanh(kappa * depth)
        surface = own * (surface + own * t) / (own + surface * t)
    z, y = line.series_shunt(f)
    z = z + line.constants()[1] / 3 * (surface - copper)
    return np.sqrt(z) * np.sqrt(y), np.sqrt(z / y)
