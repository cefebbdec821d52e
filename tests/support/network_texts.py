"""Small analyzer files, written here from the format specifications."""

import numpy as np

FREQUENCY_HZ = np.arange(1, 13) * 0.5e9


def line_matrices(frequency_hz=FREQUENCY_HZ, ports=2, delay_s=0.3e-9):
    """A lossy line, paths 1-2 and 3-4, with every element different so that any swap shows."""
    through = np.exp(-0.02 * np.sqrt(frequency_hz / 1e9) - 2j * np.pi * frequency_hz * delay_s)
    weights = 1 + np.arange(ports**2).reshape(ports, ports)
    s = 0.002 * weights * (1 - through**2 / 2)[:, None, None]
    for port in range(0, ports - 1, 2):
        s[:, port + 1, port], s[:, port, port + 1] = (
            (0.98 - port / 50) * through,
            (0.97 - port / 50) * through,
        )
    return s


def pair(value, number_format="RI"):
    size, angle = abs(value), np.degrees(np.angle(value))
    if number_format == "RI":
        return repr(float(value.real)), repr(float(value.imag))
    return repr(float(size if number_format.startswith("MA") else 20 * np.log10(size))), repr(float(angle))


def rows(s, frequency=FREQUENCY_HZ / 1e9, number_format="RI"):
    """Version 1 layout: a two-port's columns on one line; otherwise a line for each row of the matrix."""
    result = []
    for point, matrix in zip(frequency, s, strict=True):
        parts = [matrix.T.ravel()] if len(matrix) == 2 else matrix
        lines = [" ".join(word for value in part for word in pair(value, number_format)) for part in parts]
        result.append(f"{float(point)!r} " + "\n  ".join(lines))
    return result


def touchstone(data_rows, header="# GHz S RI R 50"):
    return "\n".join(["! 50 µm, 23 °C", header, *data_rows, ""])


def version_2(data_rows, ports, keywords="", options="# GHz S RI R 50"):
    header = f"[Version] 2.0\n{options}\n[Number of Ports] {ports}\n[Number of Frequencies] {len(data_rows)}"
    return touchstone([*data_rows, "[End]"], f"{header}\n{keywords}\n[Network Data]")


def citifile(s, number_format="RI", axis=None, extra=()):
    blocks = [(f"S[{i + 1},{j + 1}]", s[:, i, j]) for i, j in np.ndindex(s.shape[1:])] + list(extra)
    lines = ["CITIFILE A.01.00", "#NA VERSION HP8720ES.07.74", "NAME DATA", f"VAR FREQ MAG {len(s)}"]
    lines += [f"DATA {name} {number_format}" for name, _ in blocks]
    lines += axis or ["VAR_LIST_BEGIN", *map(str, FREQUENCY_HZ), "VAR_LIST_END"]
    for _, values in blocks:
        lines += ["BEGIN", *(",".join(pair(value, number_format)) for value in values), "END"]
    return "\n".join([*lines, ""])


def saved(folder, content, name="line.s2p"):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return path
