import zlib
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
import pytest
from archives import assert_same
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra import numpy as npst

from couponbench.analysis.basics.arrays import Complex, Real
from couponbench.analysis.basics.spectra import Band, Interval
from couponbench.analysis.notices import Notice
from couponbench.db.storing.codec import Codec, Form, NewerFormError
from couponbench.db.storing.stored_forms import CODEC


@dataclass(frozen=True)
class Tree:
    number: float = 0.0
    pole: complex | None = None
    kind: Literal["a", "b"] = "a"
    array: Complex | None = None
    pair: tuple[Interval, str] | None = None
    either: Interval | Notice | float = 0.0
    branches: tuple["Tree", ...] = ()
    named: dict[str, tuple[Interval | None, ...]] = field(default_factory=dict)


def codec_of(*forms, version=1):
    return Codec(version, [*forms, *map(CODEC.form, (Band, Interval, Notice))])


TREES = codec_of(Form(Tree, "number pole kind array pair either branches named"))
pack, unpack = TREES.pack, TREES.unpack

arrays = npst.arrays(npst.scalar_dtypes(), npst.array_shapes(min_dims=0, max_dims=3, min_side=0, max_side=3))
intervals = st.builds(Interval, st.floats(), st.floats(), st.floats())
leaves = st.builds(
    Tree,
    number=st.floats() | st.floats().map(np.float64),
    pole=st.none() | st.complex_numbers(),
    array=st.none() | arrays | arrays.map(lambda array: array.T),
    pair=st.none() | st.tuples(intervals, st.text()),
    either=intervals | st.floats() | st.builds(Notice),
    named=st.dictionaries(st.text() | st.just("$array"), st.tuples(st.none() | intervals), max_size=2),
)


@given(leaves, leaves)
def test_any_tree_comes_back_bit_for_bit(first, second):
    tree = Tree(branches=(first, second))
    assert_same(unpack(Tree, pack(tree)), tree)


def test_a_blob_written_by_hand_from_the_documented_format_is_read():
    @dataclass
    class Later:
        curve: Real
        added: int = 7

    document = b'{"curve":{"$array":["<f4",[2],1]},"removed":1}'
    planes = b"?" + bytes.fromhex("0000 0000 8000 3fc0")
    later = codec_of(Form(Later, "curve added")).unpack(
        Later, b"CBA1" + zlib.compress(document + b"\0" + planes)
    )
    assert later.curve.tolist() == [1.0, -2.0]
    assert later.added == 7


def test_a_repeated_array_is_stored_once():
    noise = np.random.default_rng(0).normal(size=10_000)
    assert len(pack(Band(noise, noise.copy(), noise))) < noise.nbytes


@pytest.mark.parametrize("value", [np.array([object()]), object(), {1, 2}])
def test_what_would_need_a_pickle_is_refused(value):
    with pytest.raises(TypeError, match="cannot store"):
        pack(Tree(array=value))


def test_a_union_that_could_not_be_read_back_is_refused_when_written():
    @dataclass
    class Ambiguous:
        results: tuple[Interval | Band, ...] = ()

    with pytest.raises(TypeError, match="same fields"):
        codec_of(Form(Ambiguous, "results")).pack(Ambiguous())


@dataclass(frozen=True)
class Renamed:
    middle: float
    lowest: float
    highest: float


def test_a_renamed_field_keeps_its_stored_name():
    codec = codec_of(Form(Renamed, "value=middle low=lowest high=highest"))
    assert codec.unpack(Renamed, pack(Interval(2, 1, 3))) == Renamed(2, 1, 3)
    assert unpack(Interval, codec.pack(Renamed(2, 1, 3))) == Interval(2, 1, 3)


def test_an_older_form_is_upgraded_and_a_newer_one_refused():
    def upgrade(node, version):
        assert version == 1
        return {"middle": node["value"], "lowest": node["low"], "highest": node["high"]}

    later = codec_of(Form(Renamed, "middle lowest highest", upgrade), version=2)
    assert later.unpack(Renamed, pack(Interval(2, 1, 3))) == Renamed(2, 1, 3)
    with pytest.raises(NewerFormError):
        unpack(Interval, later.pack(Interval(2, 1, 3)))


@pytest.mark.parametrize("forms", [[], [Form(Renamed, "middle lowest")]])
def test_a_class_or_a_field_with_no_stored_name_is_refused(forms):
    with pytest.raises(TypeError, match="cannot store"):
        codec_of(*forms).pack(Renamed(2, 1, 3))
