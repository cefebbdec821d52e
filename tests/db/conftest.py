import pytest
from archives import postgresql_schema

from couponbench.db.archive import Archive


@pytest.fixture(params=["sqlite", "postgresql"])
def location(request, tmp_path):
    if request.param == "sqlite":
        yield str(tmp_path / "bench.sqlite")
    else:
        with postgresql_schema() as url:
            yield url


@pytest.fixture
def other(tmp_path):
    with Archive.open(tmp_path / "other.sqlite") as opened:
        yield opened


@pytest.fixture
def archive(location):
    with Archive.open(location) as opened:
        yield opened
