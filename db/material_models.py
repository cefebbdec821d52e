"""Laminates' models, each kept under a digest of what it was fitted to. A new one never replaces another."""

from dataclasses import dataclass
from datetime import datetime

from ..analysis.laminate.model import LaminateModel
from ..analysis.notices import Notice
from ..analysis.results.analysis import METHOD_VERSION
from .checksums import checksum, damaged, decode, fetch, insert, is_intact
from .columns import storable
from .database import Store
from .errors import DamagedError, skip
from .provenance import software_version
from .records import JsonObject
from .rows import new_identity
from .schema import material_models
from .stored_forms import CODEC


@dataclass(frozen=True)
class Stamp:
    """Which stored model a figure came from."""

    id: int
    uuid: str
    created_at: datetime
    software_version: str


class MaterialModels(Store):
    def store_material_model(self, model: LaminateModel, inputs_digest: str, selection: JsonObject) -> Stamp:
        """`selection` says, for people, how the runs were chosen."""
        blob, identity = CODEC.pack(model), new_identity()
        values = {
            "material": model.name,
            "inputs_digest": inputs_digest,
            "method_version": METHOD_VERSION,
            "software_version": software_version(),
            "selection": storable(selection),
            "data": blob,
            "data_sha256": checksum(blob),
        }
        with self._database.write() as connection:
            row_id = insert(connection, material_models, identity | values)
        return Stamp(row_id, str(identity["uuid"]), identity["created_at"], software_version())

    def material_model(
        self, material: str, inputs_digest: str, skipped: list[Notice] | None = None
    ) -> tuple[LaminateModel, Stamp] | None:
        """The newest sound one of these inputs. A damaged one is named in `skipped`, or else raises."""
        with self._database.read() as connection:
            rows = fetch(connection, material_models, material=material, inputs_digest=inputs_digest)
        for row in reversed(rows):
            what = f"Material model {row['id']}"
            try:
                if not is_intact(material_models, row):
                    raise damaged(what, "It was passed over, and the model is fitted again from its runs.")
                stamp = Stamp(row["id"], str(row["uuid"]), row["created_at"], row["software_version"])
                return decode(LaminateModel, row["data"], what), stamp
            except DamagedError as error:
                skip(error, skipped)
        return None
