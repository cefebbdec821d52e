"""What a release made public stays public. public_surface.json is a lower bound: add to it, never remove.

In that file, `name=` is a parameter with a default. After a command's option or argument, each `=` is a
value that it takes, `...` means that it repeats, `!` that it is required, and `$NAME` is its environment
variable.
"""

import ast
import enum
import inspect
import json
import pkgutil
import re
import textwrap
from functools import cache
from pathlib import Path
from typing import get_args, get_type_hints

import pytest
from typer.main import get_command

import couponbench
from couponbench import instruments, simulated_vna
from couponbench.cli.main import app

RELEASED = json.loads(Path(__file__).with_name("public_surface.json").read_text(encoding="utf-8"))
WORD = re.compile(
    r"(?P<name>[\w-]+)(?P<values>=*)(?P<repeats>\.\.\.)?(?P<required>!)?(?:\$(?P<variable>\w+))?"
)


@cache
def top_command():
    return get_command(app)


@pytest.mark.parametrize("name", RELEASED["commands"])
def test_a_command_takes_what_it_took(name):
    command = top_command()
    for word in name.split()[1:]:
        command = command.get_command(None, word)
        assert command is not None
    arguments = iter(x for x in command.params if x.param_type_name == "argument")
    options = {flag: x for x in command.params for flag in (*x.opts, *x.secondary_opts)}
    required = []
    for was in map(WORD.fullmatch, RELEASED["commands"][name].split()):
        now = options.get(was["name"]) if was["name"].startswith("-") else next(arguments, None)
        assert now is not None, was[0]
        assert (0 if getattr(now, "is_flag", False) else abs(now.nargs)) == len(was["values"]), was[0]
        assert now.multiple or now.nargs < 0 or not was["repeats"], was[0]
        assert was["variable"] in (None, now.envvar), was[0]
        required += [now] * bool(was["required"])
    assert [x.name for x in command.params if x.required and x not in required] == []


def assert_takes(function, released):
    """Every call that the released parameters allowed still binds, and to the same names."""
    signature = inspect.signature(function)
    now = [x for x in signature.parameters.values() if x.name != "self"]
    positional = [x.name for x in now if x.kind is x.POSITIONAL_OR_KEYWORD]
    by_name = {x.name: x for x in now if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY)}
    kinds, words = {x.kind for x in now}, released.strip("()").split()
    problem = f"{function.__qualname__}{signature} took {released}"

    in_order = [x.rstrip("=") for x in " ".join(words).partition("*")[0].split()]
    assert positional[: len(in_order)] == in_order, problem
    for word in words:
        if word.startswith("**"):
            assert inspect.Parameter.VAR_KEYWORD in kinds, problem
        elif word.startswith("*") and word != "*":
            assert inspect.Parameter.VAR_POSITIONAL in kinds and positional == in_order, problem
        elif word != "*":
            assert word.rstrip("=") in by_name, problem
    assert {name for name, x in by_name.items() if x.default is x.empty} <= set(words), problem


def attributes(kind):
    """Those of a class, and those that its methods set on an instance."""
    found = set(dir(kind))
    for base in kind.__mro__:
        if base.__module__.startswith("couponbench"):
            found |= set(inspect.get_annotations(base))
            found |= {
                node.attr
                for node in ast.walk(ast.parse(textwrap.dedent(inspect.getsource(base))))
                if isinstance(node, ast.Attribute) and isinstance(node.ctx, ast.Store)
                if ast.unparse(node.value) == "self"
            }
    return found


@pytest.mark.parametrize("path", RELEASED["names"])
def test_a_name_keeps_its_members_and_parameters(path):
    found, was = pkgutil.resolve_name(path), RELEASED["names"][path]
    module, name = path.split(":")
    assert name in getattr(pkgutil.resolve_name(module), "__all__", [name])
    if "call" in was:
        assert_takes(found, was["call"])
    for base in was.get("bases", "").split():
        assert issubclass(found, pkgutil.resolve_name(base)), base
    if "attributes" in was:
        assert set(was["attributes"].split()) - attributes(found) == set()
        assert not [x for x in was["attributes"].split() if inspect.isfunction(getattr(found, x, None))]
    for method, parameters in was.get("methods", {}).items():
        assert_takes(getattr(found, method), parameters)
    if "values" in was:
        values = [x.value for x in found] if isinstance(found, enum.EnumMeta) else get_args(found) or found
        assert set(was["values"].split()) - set(values) == set()


def test_what_the_docs_reach_through_a_bench():
    with (
        simulated_vna.Bench(record=True) as bench,
        instruments.open_analyzer(bench.vna_resource) as analyzer,
    ):
        assert isinstance(analyzer, instruments.Analyzer)
        assert hasattr(bench.chamber, "ramp_c_per_s") and bench.switch.stuck is False
        assert isinstance(bench.faults, simulated_vna.Faults)
        assert isinstance(bench.coupon, simulated_vna.Coupon)
        assert isinstance(bench.record.source_of(analyzer.capture().s), simulated_vna.Conditions)


def test_a_replayed_diagnosis_has_both_lists_of_steps():
    assert {"recorded", "replayed"} <= attributes(get_type_hints(instruments.replay_diagnosis)["return"])


def test_a_family_written_for_the_release_still_fits():
    """docs/instruments.md names these two paths."""
    assert pkgutil.resolve_name("couponbench.instruments.families").__path__
    driver = pkgutil.resolve_name("couponbench.instruments.driver:Driver")
    members = dict.fromkeys(RELEASED["family_provides"].split(), "")
    # It recognises nothing, because every subclass is offered each analyzer that a later test opens.
    family = type("Family", (driver,), members | {"serves": classmethod(lambda cls, identity: False)})
    enquiry = family(None, instruments.Identity.parse("Maker,Model,1,1")).enquiry
    assert_takes(enquiry.if_known, "(query)")
    assert_takes(enquiry.attempt, "(query)")


def test_every_warning_code_is_still_in_the_source():
    """A code must be a whole string somewhere. The few that are put together may match an f-string."""
    root, texts, patterns = Path(couponbench.__file__).parent, set(), set()
    folders = [x.parent for x in root.glob("*/__init__.py")]
    for path in [*root.glob("*.py"), *(x for folder in folders for x in folder.rglob("*.py"))]:
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Constant):
                texts.add(node.value)
            elif isinstance(node, ast.JoinedStr):
                parts = [re.escape(x.value) if isinstance(x, ast.Constant) else r"\w+" for x in node.values]
                patterns.add("".join(parts))
    assert set(RELEASED["warning_codes"]) - texts == set()
    for code in set(RELEASED["composed_warning_codes"]) - texts:
        assert any(re.fullmatch(x, code) for x in patterns if re.search("[a-z]{4}", x)), code
