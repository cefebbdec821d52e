"""The warnings of a laminate's model."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ..basics.groups import grouped
from ..basics.words import hz
from ..notices import Notice
from .copper import Rebuilt
from .intervals import SCATTER
from .model import LaminateModel, MaterialSet, MeanLine
from .sample import LaminateSample

_POOR_LOSS, _POOR_PHASE = 0.08, 0.01  # judgements; lots of one laminate differ by about as much
_FEW_LOTS = 3
_SPLIT = "split-unidentified"  # the joint fit's own words for it are about one coupon
_UNIDENTIFIED = 0.3  # a judgement: the half-width of Df, before any scatter, past which it means little


def laminate_notices(
    model: LaminateModel, sample: LaminateSample, of_lines: Mapping[int, Sequence[Notice]]
) -> tuple[Notice, ...]:
    """`of_lines` holds the joint fit's warnings, by line."""
    return (
        *sample.notices,
        *_of_the_lots(model),
        *_of_the_designs(model, sample),
        *_of_the_split(model),
        *_of_the_fit(model, of_lines),
        *poorly_rebuilt(model, model.best),
    )


def line_name(model: LaminateModel, line: MeanLine) -> str:
    label, layers = model.foils[line.foil].label, {"mask": line.line.mask_m, "nickel": line.line.plating}
    outer = " and ".join(name for name, layer in layers.items() if layer)
    return line.design + f" with {outer}" * bool(outer) + f" on {label}" * bool(label)


def poorly_rebuilt(model: LaminateModel, materials: MaterialSet) -> Iterator[Notice]:
    for line in model.lines:
        if (off := Rebuilt.of(materials.line(line), line)).loss > _POOR_LOSS or off.phase > _POOR_PHASE:
            yield Notice(
                "poor-model",
                f"As it is drawn, {line_name(model, line)} is rebuilt only to {off.loss:.0%} in "
                f"loss and {off.phase:.1%} in phase. Check its cross-section and its foil's name, or fit it "
                "alone with --design.",
            )


def _of_the_lots(model: LaminateModel) -> Iterator[Notice]:
    if len(model.lots) == 1:
        name = model.lots[0].name
        which = "name no lot, so they count as one" if name is None else f"are of lot {name}"
        yield Notice(
            "one-lot",
            f"All the runs in the mean {which}. The intervals hold for that lot alone, and say nothing of "
            f"how the next may differ. Measure {_FEW_LOTS} lots or more.",
        )
    elif len(model.lots) < _FEW_LOTS:
        message = (
            "Two lots hardly show how lots scatter, so the intervals are wide. A third narrows them most."
        )
        yield Notice("few-lots", message)


def _of_the_designs(model: LaminateModel, sample: LaminateSample) -> Iterator[Notice]:
    for column, (name, lots) in enumerate(zip(("Dk", "Df"), sample.lots, strict=True)):
        means = lots.build_means
        low, high = int(means.argmin()), int(means.argmax())
        own = sum(sample.builds[x].half_widths[column] * means[x] for x in (low, high))
        if sample.disagreement[column] and np.ptp(means) > own:
            yield Notice(
                "designs-disagree",
                f"{name} at {hz(model.reference_hz)} is {means[low]:.4g} from "
                f"{line_name(model, model.lines[low])} and {means[high]:.4g} from "
                f"{line_name(model, model.lines[high])}, which their intervals do not explain. The model's "
                "were widened. If the glass or the resin content differs, fit each alone with --design or "
                "--layer; otherwise check the cross-sections.",
            )


def _of_the_split(model: LaminateModel) -> Iterator[Notice]:
    own = [entry for entry in model.budget if not entry.source.startswith(SCATTER)]
    if np.linalg.norm([entry.df for entry in own]) > _UNIDENTIFIED:
        df = model.headline("df")
        yield Notice(
            _SPLIT,
            f"The data cannot separate the laminate's loss from the copper's: at {hz(model.reference_hz)}, "
            f"Df may lie anywhere from {df.low:.5f} to {df.high:.5f}. More such coupons will not help. "
            "Sweep wider, state the foil's roughness, or add another trace width on the same named foil.",
        )


def _of_the_fit(model: LaminateModel, of_lines: Mapping[int, Sequence[Notice]]) -> Iterator[Notice]:
    """A warning that not all the lines draw names its own."""
    pairs = [
        (index, notice) for index, notices in of_lines.items() for notice in notices if notice.code != _SPLIT
    ]
    for notice, drawn in grouped(pairs, lambda pair: pair[1]).items():
        names = " and ".join(line_name(model, model.lines[index]) for index, _ in drawn)
        yield notice if len(drawn) == len(of_lines) else Notice(notice.code, f"{names}: {notice.message}")
