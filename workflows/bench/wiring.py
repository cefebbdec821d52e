"""Where a bench's instruments are."""

from dataclasses import dataclass

from ...analysis.notices import InputError
from ...instruments import SwitchTemplates, parse_address
from ...instruments.link import DEFAULT_TIMEOUT_S, TracePath

_SIMULATED = "sim:"


@dataclass(frozen=True)
class Wiring:
    """VISA resources. A `vna` of sim:MODEL stands for a whole simulated bench, whatever the others say."""

    vna: str
    switch: str | None = None
    chamber: str | None = None
    switch_templates: SwitchTemplates | None = None
    visa_library: str | None = None
    trace: TracePath | None = None
    timeout_s: float = DEFAULT_TIMEOUT_S

    @property
    def simulated_model(self) -> str | None:
        text = self.vna.strip()
        return text[len(_SIMULATED) :].strip() if text.casefold().startswith(_SIMULATED) else None

    def check(self) -> None:
        """Refuse malformed resources without contacting anything."""
        if self.simulated_model is not None:
            return
        given = [resource for resource in (self.vna, self.switch, self.chamber) if resource is not None]
        if len({parse_address(resource, self.visa_library).visa for resource in given}) < len(given):
            raise InputError(
                f"Two instruments have the same resource ({', '.join(given)}). Give each its own address."
            )
