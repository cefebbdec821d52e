"""A specification: limits that are kept apart from any coupon, so that many can be held to them."""

from pathlib import Path
from typing import Annotated, Any, Self

from pydantic import Field, model_validator

from ...analysis.notices import InputError
from ...analysis.results.limits import Limit
from ..record import Coupon
from ..tables.coupon import MOST_LIMITS, LimitTable, TemperatureRange
from ..tables.sections import Text, TomlFile, list_of
from ..typed.keys import as_list
from ..typed.toml_files import read_document


class Specification(TomlFile):
    """`temperature` is that of every limit which states none of its own."""

    name: Text = "specification"
    temperature: TemperatureRange | None = None
    limit_tables: Annotated[tuple[LimitTable, ...], list_of(most=MOST_LIMITS)] = Field((), alias="limit")

    @model_validator(mode="after")
    def _has_limits(self) -> Self:
        if not self.limit_tables:
            raise InputError("a specification needs a [[limit]] table. `couponbench init --spec` writes one.")
        return self

    def limits(self) -> tuple[Limit, ...]:
        return self.added_to(Coupon()).limits()

    def added_to(self, coupon: Coupon) -> Coupon:
        """The coupon with these limits after its own, so that a stored run keeps them."""
        return Coupon.from_document(
            self.added_to_document(coupon.document()), f"{coupon.name} with {self.name}"
        )

    def added_to_document(self, document: dict[str, Any]) -> dict[str, Any]:
        limits = list(as_list(document.get("limit", [])))
        limits += [limit for limit in self.typed_limits() if limit not in limits]
        return document | {"limit": limits}

    def typed_limits(self) -> list[dict[str, Any]]:
        own = self.document()
        shared = {"temperature": own["temperature"]} if "temperature" in own else {}
        return [shared | table for table in as_list(own["limit"])]


def read_specification(path: Path | str) -> Specification:
    document = read_document(Path(path).expanduser())
    if "line" in document or "coupons" in document:
        kind = "a coupon file" if "line" in document else "a campaign plan"
        raise InputError(
            f"{path} is {kind}. A specification holds only a name, a temperature and [[limit]] tables."
        )
    return Specification.from_document(document, str(path))
