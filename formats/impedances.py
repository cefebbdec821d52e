"""What a file's comments say of its reference impedances, which may contradict its option line."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
from skrf.network import renormalize_s

from ..analysis.basics.arrays import Complex, Real
from ..analysis.lines.sweep import UNKNOWN_REFERENCE
from .text import refusal

USUAL_OHM = 50.0
NOT_RENORMALISED = "the file says that it is not renormalised, and gives no port impedances"

_ROUND_OFF = 1e-4  # relative; solvers print 49.99999997 for 50
_SIZE = r"(?:[0-9]+(?:[.,][0-9]+|\.)?|\.[0-9]+)(?:e[-+]?[0-9]+)?"
_VALUE = rf"\(?\s*({_SIZE})(?:\s*([-+])\s*(?:[ij]\s*\*?\s*([-+]?{_SIZE})|({_SIZE})\s*[ij]\b))?\s*\)?"
_NUMBER = re.compile(rf"[-+]?{_SIZE}", re.IGNORECASE)
_SOLVER_ROW = re.compile(r"port\s*impedances?\s*[:=]?", re.IGNORECASE)
_ONLY_NUMBERS = re.compile(r"[-+.,0-9eE\s]+")
_OWN = r"(?:the\s+|each\s+)?(?:port|line|wave|mod|char)"
_NOT_RENORMALISED = re.compile(
    r"\b(?:not\s+(?:been\s+)?|un-?|non-?|no\s+|without\s+)(?:re-?)?normali[sz]\w*\b(?!\s+by)"
    r"|re-?normali[sz]\w*\s*[:=]\s*(?:no|off|false|none)\b|generali[sz]ed\s+(?:modal\s+)?s\b"
    rf"|(?:normali[sz]ed|referenced|referred)\s+to\s+{_OWN}[a-z'’ ]*\b(?:imp\w*|z[0c])\W*$"
    rf"|reference\s+impedance\s*(?:is|[:=])\s*(?:unknown|{_OWN})"
)
_WORDS = (
    r"(?:(?:ref(?:erence)?|port|system|(?:re)?normali[sz]\w+)[\s_.]*(?:impedances?|resistances?|z_?[0o]?)"
    r"|z_?ref|^impedance)"
)
_UNIT = r"(?:\s*[(\[]\s*(?:ohms?|ω)\s*[)\]])?"
_OF_A_PORT = re.compile(
    rf"(?:port|z_?0|z_?ref)[\s_]*[\[(]?([0-9]{{1,2}})(?![0-9.])[\])]?\s*:?\s*({_WORDS}|impedance|z_?0?)?{_UNIT}"
    rf"\s*[:=\s]\s*{_VALUE}\s*(ohm|ω)?"
)
_OF_ALL = re.compile(
    rf"(?:{_WORDS}{_UNIT}\s*(?:is|of|[:=,;])?|(?:normali[sz]ed|referenced)\s+to|\bz_?[0o]{_UNIT}\s*[:=,;])"
    rf"\s*{_VALUE}"
)
_VALUES = re.compile(rf"\s*(?:ohms?|ω)?[\s,;/]*{_VALUE}")


@dataclass(frozen=True, eq=False)
class Reference:
    """`ohm` is nominal if `unknown` gives a reason, or if `varying` holds the true ones, [row, port]."""

    ohm: Real
    unknown: str | None = None
    varying: Complex | None = None
    is_stated: bool = True


@dataclass
class SolverImpedances:
    """Field solvers follow each row with `! Port Impedance` and a list or a matrix, on one line or many."""

    blocks: list[list[float]] = field(default_factory=list)
    _is_open: bool = False

    def take(self, comment: str) -> None:
        """Give it every comment in turn, and empty text for a row of data."""
        if not comment:
            self._is_open = False
            return
        start = _SOLVER_ROW.match(comment)
        numbers = comment[start.end() :] if start else comment
        fits = bool(_ONLY_NUMBERS.fullmatch(numbers)) or bool(start and not numbers)
        if start and fits:
            self.blocks.append([])
        self._is_open = fits and (self._is_open or bool(start))
        if self._is_open:
            self.blocks[-1] += map(
                _number, _NUMBER.findall(numbers.replace(",", " " if "." in numbers else ","))
            )


def find_reference(
    path: Path,
    ports: int,
    comments: Sequence[str],
    stated: Sequence[float] = (),
    solver: SolverImpedances | None = None,
) -> Reference:
    """`stated` is what the format's own field gives: one value, one a port, or none."""
    text = [comment.lower() for comment in comments]
    nominal = np.broadcast_to(stated or USUAL_OHM, ports).astype(float)
    says_not = any(map(_NOT_RENORMALISED.search, text))
    for comment in comments:
        if comment.startswith(UNKNOWN_REFERENCE):
            reason = "".join(filter(str.isprintable, comment.removeprefix(UNKNOWN_REFERENCE)))
            return Reference(nominal, reason[:200].rstrip(".") or "the file says so")
    blocks = [block for block in solver.blocks if len(block) > 1] if solver else []
    if blocks and not (len(blocks) == 1 and len(blocks[0]) == ports and all(blocks[0])):
        return _from_solver(path, blocks, nominal, contradicted=bool(stated) and not says_not)
    if each := _of_each_port(text, ports):
        return _from_list(each, nominal)
    if says_not or (not stated and "modal data exported" in text):
        return Reference(nominal, NOT_RENORMALISED)
    statements = _of_all_ports(text, ports, bare_z0=not stated)
    if not statements:
        return Reference(nominal, is_stated=bool(stated))
    (first, outranks), *later = statements
    found = _fixed(np.broadcast_to(first, ports), nominal)
    others = [values for values, _ in later]
    if stated and not outranks:
        others.append(nominal.tolist())
    if not found.unknown and not all(np.allclose(other, found.ohm, rtol=_ROUND_OFF) for other in others):
        return Reference(nominal, f"the file gives {found.ohm[0]:g} ohm in a comment, and another elsewhere")
    return found


def settled(impedances: Complex) -> Real | None:
    """One real impedance a port, if that is what [row, port] holds apart from round-off."""
    usual = np.array([float(f"{value:.6g}") for value in np.median(impedances.real, axis=0)])
    fits = (usual > 1e-6).all() and (usual < 1e9).all() and np.allclose(impedances, usual, _ROUND_OFF, 0)
    return usual if fits else None


def _fixed(values: Complex, nominal: Real) -> Reference:
    if (ohm := settled(values[None])) is None:
        return Reference(nominal, "the file gives port impedances that are not positive and real")
    return Reference(ohm)


def _from_list(each: dict[int, complex], nominal: Real) -> Reference:
    """The numbers may be the analyzer's, of whose ports the file holds only some."""
    ports, listed = len(nominal), [each[port] for port in sorted(each)]
    if max(each) <= ports:
        listed = [each.get(port + 1, nominal[port]) for port in range(ports)]
    elif len(set(listed)) == 1:
        listed = listed[:1] * ports
    elif len(listed) != ports:
        return Reference(nominal, "the file lists different impedances for more ports than it holds")
    return _fixed(np.array(listed, complex), nominal)


def _from_solver(path: Path, blocks: list[list[float]], nominal: Real, contradicted: bool) -> Reference:
    ports = len(nominal)
    if {len(block) for block in blocks} not in ({2}, {2 * ports}, {2 * ports**2}):
        return Reference(nominal, f"the file's port impedances do not fit its {ports} ports")
    values = np.array(blocks).view(complex)
    if not np.isfinite(values).all():
        return Reference(nominal, "the file's port impedances are not all numbers")
    if values.shape[1] == ports**2:
        matrices = values.reshape(-1, ports, ports)
        values = matrices.diagonal(axis1=1, axis2=2)
        if np.abs(matrices * (1 - np.eye(ports))).max() > _ROUND_OFF * np.abs(values).max():
            return Reference(nominal, "the file's terminals are referred to a matrix of coupled impedances")
    values = np.broadcast_to(values, (len(values), ports))
    if (ohm := settled(values)) is not None:
        return Reference(ohm)
    if contradicted:
        raise refusal(
            path,
            None,
            "the port impedances in its comments are complex or vary with frequency, but its option line "
            "gives a fixed one. Export it renormalised to 50 ohm, without those comments.",
        )
    if values.real.min() <= 0:
        return Reference(nominal, "some of the file's port impedances have no positive real part")
    return Reference(np.full(ports, USUAL_OHM), varying=values)


def _of_each_port(text: Sequence[str], ports: int) -> dict[int, complex]:
    """`PortZ Port1:50+j0 Port2:75+j0`, `Port 2 impedance = 75 ohm`, or Sonnet's `TERM 50 0 75 0`."""
    found: dict[int, complex] = {}
    in_list = False
    for comment in text:
        in_list = bool(re.match(_WORDS, comment)) or (in_list and comment.startswith("port"))
        for match in _OF_A_PORT.finditer(comment):
            port, words, *value, unit = match.groups()
            # `Port[1] = 1:1` names a port, and `Port 1: 50 ohm load` tells what was on it.
            is_whole = unit and not comment[match.end() :].lstrip("s ,;").split("port")[0]
            if (in_list or words or is_whole or match[0][0] == "z") and int(port):
                found[int(port)] = _complex(*value)
        if (words := comment.split())[:1] in (["term"], ["fterm"]) and all(map(_NUMBER.fullmatch, words[1:])):
            width = 2 if words[0] == "term" else 4
            numbers = list(map(_number, words[1:]))
            groups = [numbers[start : start + width] for start in range(0, len(numbers), width)]
            for number in range(ports if groups else 0):  # the last one given holds for the remaining ports
                resistance, *reactive = groups[min(number, len(groups) - 1)]
                found[number + 1] = complex(resistance, sum(map(abs, reactive)))
    return found


def _of_all_ports(text: Sequence[str], ports: int, bare_z0: bool) -> list[tuple[list[complex], bool]]:
    """Each statement's one value or one a port, and whether it speaks of the ports themselves.

    A bare Z0 with one value may be the line's own, so it counts only if `bare_z0`.
    """
    statements = []
    for match in filter(None, map(_OF_ALL.search, text)):
        values, end = [_complex(*match.groups())], match.end()
        while more := _VALUES.match(match.string, end):
            values, end = [*values, _complex(*more.groups())], more.end()
        is_list = len(values) == ports > 1
        if is_list or bare_z0 or not match[0].startswith(("z0", "zo", "z_0", "z_o")):
            statements.append((values if is_list else values[:1], is_list or match[0].startswith("port")))
    return statements


def _complex(real: str, sign: str | None, after_j: str | None, before_j: str | None) -> complex:
    return complex(_number(real), _number(after_j or before_j or "0") * (-1 if sign == "-" else 1))


def _number(word: str) -> float:
    return float(word.replace(",", "."))


def renormalised(s: Complex, impedances: Complex, waves: str) -> Complex:
    """To the usual 50 ohm. `waves` is scikit-rf's name of the definition, which matters for complex ones."""
    usual = np.full(impedances.shape, USUAL_OHM, complex)
    result: Complex = renormalize_s(s, np.array(impedances), usual, waves, waves)
    return result


def wave_definition(comments: Sequence[str]) -> str:
    """As scikit-rf writes it. Field solvers, which do not say, use travelling waves."""
    named = re.search(r"uses the (power|pseudo|traveling) definition", "\n".join(comments))
    return named[1] if named else "traveling"
