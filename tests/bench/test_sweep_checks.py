import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from couponbench.analysis.lines.sweep import Sweep
from couponbench.instruments import SweepRequest
from couponbench.simulated_vna import Coupon
from couponbench.workflows.bench.jobs import Route
from couponbench.workflows.bench.station import wrong_line_notice


@given(
    short_m=st.floats(0, 0.2),
    more_m=st.floats(0.005, 0.5),
    df=st.floats(0.0005, 0.03),
    start_hz=st.sampled_from([1e7, 1e9, 12e9]),
    span_hz=st.floats(3e9, 40e9),
)
def test_a_line_connected_again_is_doubted_and_the_next_line_is_not(short_m, more_m, df, start_hz, span_hz):
    lengths_m, frequency_hz = (short_m, short_m + more_m), np.linspace(start_hz, start_hz + span_hz, 201)
    noise = np.random.default_rng(0)

    def sweep(line, launch_seed):
        s = Coupon(lengths_m, df=df, seed=launch_seed).s_parameters(line, frequency_hz)
        return Sweep(frequency_hz, s + noise.normal(0, 2e-4, (201, 2, 4)).view(complex), np.full(2, 50.0))

    first, second = (Route(n + 1, lengths_m[n], None, SweepRequest()) for n in (0, 1))
    earlier = {first: sweep(0, 0)}
    assert wrong_line_notice(second, sweep(0, 1), earlier).code == "looks-unchanged"
    assert wrong_line_notice(second, sweep(1, 1), earlier) is None
