"""Drivers that we did not write, unmodified, against the simulator."""

from importlib.metadata import version

import numpy as np
import pytest

from couponbench.simulated_vna import Bench, Coupon, OperatorSetup, Quirk
from couponbench.simulated_vna.coupons.networks import embed

F_HZ = np.linspace(1e9, 5e9, 21)
COUPON = Coupon(reverse_gain=0.8j)
TRUTH = COUPON.s_parameters(0, F_HZ)


def bench_with(model, **options):
    return Bench(model, COUPON, setup=OperatorSetup(1e9, 5e9, 21), noise=0, **options)


def test_scikit_rf_pna():
    from skrf.vi.vna.keysight import PNA

    with bench_with("N5242B") as bench:
        bench.analyzer.errors.clear()
        client = PNA(bench.vna_resource)
        client.timeout = 5000
        network = client.ch1.get_snp_network((1, 2))
        assert client.nerrors == 0
    np.testing.assert_allclose(network.f, F_HZ)
    # scikit-rf 2.3 reads the columns as S11, S12, S21, S22, where a PNA sends S21 before S12.
    swapped = np.allclose(network.s, TRUTH.swapaxes(1, 2), atol=1e-6)
    assert swapped or (version("scikit-rf") != "2.3.0" and np.allclose(network.s, TRUTH, atol=1e-6))


def test_scikit_rf_8720():
    from skrf.vi.vna.hp import HP8720B

    with bench_with("8720ES", front_end="vxi11") as bench:
        bench.analyzer.errors.clear()
        client = HP8720B(bench.vna_resource)
        network = client.get_snp_network((1, 2))
        client._resource.close()
    assert bench.analyzer.errors == []
    np.testing.assert_allclose(network.f, F_HZ)
    np.testing.assert_allclose(network.s, TRUTH, atol=1e-6)


def test_pymeasure_pna():
    keysight = pytest.importorskip("pymeasure.instruments.keysight")
    # PyMeasure knows only the form of `FORM?` that has no plus sign.
    with bench_with("N5242B", quirks=[Quirk.UNSIGNED_FORMAT]) as bench:
        client = keysight.KeysightPNA(bench.vna_resource, visa_library="@py")
        client.ch_1.single()
        assert client.complete
        np.testing.assert_allclose(client.ch_1.tr_2.x_data, F_HZ)
        np.testing.assert_allclose(client.ch_1.tr_2.y_data_complex @ [1, 1j], TRUTH[:, 1, 0], atol=1e-6)


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_pymeasure_8722():
    agilent = pytest.importorskip("pymeasure.instruments.agilent")
    with bench_with("8722ES", front_end="vxi11") as bench:
        client = agilent.Agilent8722ES(bench.vna_resource, visa_library="@py")
        client.parameter = "S12"
        client.scan()
        np.testing.assert_allclose(client.data_complex, TRUTH[:, 0, 1], atol=1e-6)
        np.testing.assert_allclose(client.frequencies, F_HZ)
        client.adapter.close()


def test_pymeasure_prologix():
    adapters = pytest.importorskip("pymeasure.adapters")
    with bench_with("8720ES", front_end="prologix") as bench:
        socket = f"TCPIP::127.0.0.1::{bench.vna_resource.split('::')[2]}::SOCKET"
        client = adapters.PrologixAdapter(socket, 16, visa_library="@py", read_termination="\n")
        client.write("STOP 0.4E+10;STOP?")
        assert float(client.read()) == 4e9
        client.close()


def test_pyvisa_prologix():
    import pyvisa

    manager = pyvisa.ResourceManager("@py")
    with (
        bench_with("8720ES", front_end="prologix") as bench,
        manager.open_resource(f"PRLGX-TCPIP0::127.0.0.1::{bench.vna_resource.split('::')[2]}::INTFC"),
        manager.open_resource("GPIB0::16::INSTR") as client,
    ):
        client.write("S21;FORM3;OUTPDATA;")
        assert client.read_bytes(4) == b"#A\x01\x50"
        np.testing.assert_allclose(np.frombuffer(client.read_bytes(336), ">c16"), TRUTH[:, 1, 0], atol=1e-6)


def test_qcodes_pna():
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight.Keysight_N5245A")
    with bench_with("N5242B") as bench:
        client = keysight.KeysightN5245A("pna", bench.vna_resource, visalib="@py")
        try:
            client.trace("S12")
            np.testing.assert_allclose(client.polar(), TRUTH[:, 0, 1], atol=1e-6)
        finally:
            client.close()


def test_qcodes_streamline():
    keysight = pytest.importorskip("qcodes.instrument_drivers.Keysight.Keysight_P5004B")
    with bench_with("P5004B") as bench:
        bench.analyzer.errors.clear()
        client = keysight.KeysightP5004B("streamline", bench.vna_resource, visalib="@py")
        try:
            client.trace("S12")
            np.testing.assert_allclose(client.polar(), TRUTH[:, 0, 1], atol=1e-6)
        finally:
            client.close()
    assert bench.analyzer.errors == []


def test_pymeasure_ena():
    agilent = pytest.importorskip("pymeasure.instruments.agilent")
    with bench_with("E5063A", time_scale=0.2) as bench:
        bench.analyzer.errors.clear()
        endings = {"read_termination": "\n", "write_termination": "\n"}
        client = agilent.AgilentE5062A(bench.vna_resource, visa_library="@py", **endings)
        channel = client.ch_1
        channel.tr_1.parameter = "S12"
        channel.tr_1.activate()
        channel.trace_format, channel.trigger_continuous, client.trigger_source = "POL", False, "BUS"
        bench.connect(1)
        channel.trigger_initiate()
        client.trigger_single()
        client.wait_for_complete()
        real, imaginary = channel.data
        np.testing.assert_allclose(real + 1j * imaginary, COUPON.s_parameters(1, F_HZ)[:, 0, 1], atol=1e-6)
        np.testing.assert_allclose(channel.frequencies, F_HZ)
        assert client.pop_err()[0] == 0
        client.adapter.close()


def test_scikit_rf_zna():
    from skrf.vi.vna.rohde_schwarz import ZNA

    with bench_with("ZNA43") as bench:
        bench.analyzer.errors.clear()
        client = ZNA(bench.vna_resource)
        network = client.ch1.get_snp_network((1, 2))
        client._resource.close()
    assert bench.analyzer.errors == []
    np.testing.assert_allclose(network.f, F_HZ)
    np.testing.assert_allclose(network.s, TRUTH, atol=1e-6)


@pytest.mark.parametrize("reset", [False, True])
def test_qcodes_znb(reset):
    """It expects the line feed to stay on each reply, as it does over VXI-11."""
    drivers = pytest.importorskip("qcodes.instrument_drivers.rohde_schwarz")
    with bench_with("ZNB8", front_end="vxi11", ports=2) as bench:
        bench.analyzer.errors.clear()
        options = {"reset_channels": reset, "init_s_params": reset}
        client = drivers.RohdeSchwarzZNB8("znb", bench.vna_resource, visalib="@py", **options)
        try:
            if reset:
                client.rf_on()
                client.S12.start(1e9), client.S12.stop(5e9), client.S12.npts(21)
            else:
                client.add_channel("S12")
            magnitude, phase = client.S12.trace_mag_phase()
        finally:
            client.close()
    # The reset leaves only the factory's calibration, which ends short of the cables.
    truth = embed(TRUTH, bench.analyzer.channel.fixture.test_set_boxes(F_HZ)) if reset else TRUTH
    np.testing.assert_allclose(magnitude * np.exp(1j * phase), truth[:, 0, 1], atol=1e-6)
    assert bench.analyzer.errors == []
