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


def folders_imported(path):
    package = path.relative_to(ROOT).parts[:-1]
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import | ast.ImportFrom):
            module = getattr(node, "module", None) or node.names[0].name
            assert not module.startswith("couponbench"), f"{path} must import its own package relatively"
            if getattr(node, "level", 0) > len(package):
                yield module.split(".")[0]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_point_one_way(folder):
    for path in (ROOT / folder).rglob("*.py"):
        assert set(folders_imported(path)) <= MAY_IMPORT[folder] | {folder}, path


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
