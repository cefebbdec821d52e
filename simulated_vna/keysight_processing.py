"""The fixture simulator and port extensions, which a PNA and an ENA spell alike."""

from dataclasses import replace

from .channel import Channel
from .networks import REFERENCE_OHM
from .scpi import Call, Commands
from .scpi_analyzer import ScpiAnalyzer, flag, store
from .scpi_stimulus import channel_query, on_channel

commands = Commands[ScpiAnalyzer]()


@on_channel(commands, "CALCulate#:FSIMulator:STATe")
def _set_fixture_simulation(vna: ScpiAnalyzer, channel: Channel, call: Call) -> None:
    channel.processing = replace(channel.processing, fixture_simulation=call.switch())


@on_channel(commands, "CALCulate#:FSIMulator:STATe?")
def _fixture_simulation(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.fixture_simulation)


@on_channel(commands, "CALCulate#:FSIMulator:SENDed:ZCONversion:STATe?")
def _port_conversion(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.port_ohm != REFERENCE_OHM)


@on_channel(commands, "SENSe#:CORRection:EXTension[:STATe]?")
def _port_extensions(vna: ScpiAnalyzer, channel: Channel, call: Call) -> str:
    return flag(channel.processing.extension_s)


channel_query(commands, "SENSe#:SWEep:GENeration?", lambda _, it: "STEP" if it.processing.stepped else "ANAL")
store(commands, "SENSe:CORRection:IMPedance[:INPut][:MAGNitude]", "+5.00000000000E+001")
