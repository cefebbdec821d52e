"""The fixture simulator and port extensions, which a PNA and an ENA spell alike."""

from dataclasses import replace

from ..common.channel import Channel
from ..common.scpi import Call, Commands
from ..common.scpi_analyzer import ScpiAnalyzer, channel_query, flag, on_channel, store
from ..coupons.networks import REFERENCE_OHM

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
