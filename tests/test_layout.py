"""The rules of docs/architecture.md that a reader cannot see from one file."""

import ast
import tomllib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
MAY_IMPORT = {
    "analysis": set(),
    "instruments": set(),
    "simulated_vna": set(),
    "formats": {"analysis"},
    "coupon": {"analysis", "formats"},
    "db": {"analysis", "coupon"},
    "reports": {"analysis", "coupon", "db"},
    "workflows": {"analysis", "coupon", "db", "formats", "instruments", "reports", "simulated_vna"},
    "api": {"analysis", "coupon", "db", "formats", "reports", "workflows"},
    "cli": {"analysis", "coupon", "db", "formats", "instruments", "reports", "simulated_vna", "workflows"},
}
# The steps of `analysis`. Each may import only those before it.
STEPS = (
    *("basics", "notices", "cross_section", "options", "lines", "gamma", "impedance", "checks", "trl", "fit"),
    *("papers", "results", "pipeline", "statistics", "pooling"),
)


def modules_imported(path):
    """Of our own, wherever in the file, each as the parts of its name."""
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or node.names[0].name
            assert not module.startswith("couponbench"), f"{path} must import its own package relatively"
            if level := getattr(node, "level", 0):
                start = (*package[: len(package) - level + 1], *(node.module or "").split("."))
                yield from (tuple(filter(None, (*start, alias.name))) for alias in node.names)


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert {parts[0] for parts in modules_imported(path)} <= MAY_IMPORT[folder] | {folder}, path


def test_each_step_of_the_analysis_imports_only_earlier_ones():
    for path in (ROOT / "analysis").rglob("*.py"):
        step = path.relative_to(ROOT).with_suffix("").parts[1]
        allowed = () if step == "__init__" else STEPS[: STEPS.index(step) + 1]
        assert {parts[1] for parts in modules_imported(path)} <= set(allowed), path


@pytest.mark.parametrize("folder", ["cli", "api"])
def test_front_ends_build_no_tables_and_format_no_figures(folder):
    """They print whole pages. Only `_arguments.py` formats a number, to hand it to a parser."""
    for path in (ROOT / folder).rglob("*.py"):
        for parts in modules_imported(path):
            assert parts[:2] not in (("reports", "figures"), ("reports", "material_words")), path
            assert parts[:3] != ("reports", "pages", "parts") or parts[3:] == ("Page",), path
        if path.name != "_arguments.py":
            nodes = ast.walk(ast.parse(path.read_text(encoding="utf-8")))
            assert not [x.lineno for x in nodes if isinstance(x, ast.FormattedValue) and x.format_spec], path


def test_every_package_is_in_the_wheel():
    listed = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["tool"]["setuptools"][
        "packages"
    ]
    found = {
        ".".join(("couponbench", *path.parent.relative_to(ROOT).parts))
        for folder in MAY_IMPORT
        for path in (ROOT / folder).rglob("*.py")
    }
    assert set(listed) == found | {"couponbench"}
