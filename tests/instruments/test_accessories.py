import pytest

from couponbench.instruments import (
    ResourceError,
    SetupError,
    SwitchTemplates,
    TransientError,
    open_chamber,
    open_switch,
)
from couponbench.simulated_vna import Bench, Fault, Quirk

MINI_CIRCUITS = SwitchTemplates("SETP={path}", acknowledge="1", verify="SWPORT?", expect="{path}", settle_s=0)


@pytest.mark.parametrize(
    ("dialect", "quirks", "templates"),
    [
        ("scpi", [], None),
        ("scpi", [], SwitchTemplates("*CLS\nROUT:CLOS (@{path})", verify="ROUT:CLOS? (@{mask})")),
        ("mini-circuits", [], MINI_CIRCUITS),
        ("mini-circuits", [Quirk.QUIET_SWITCH], SwitchTemplates("SETP={path}", None, "SWPORT?", "{path}")),
    ],
)
def test_a_path_is_selected_and_confirmed(dialect, quirks, templates):
    with (
        Bench(switch_dialect=dialect, quirks=quirks) as bench,
        open_switch(bench.switch_resource, templates) as switch,
    ):
        for path in (2, 1):
            switch.select(path)
            assert bench.conditions().line == path - 1
        bench.switch.stuck = True
        with pytest.raises(TransientError, match="did not confirm path 2"):
            switch.select(2)
        bench.switch.stuck = False
        switch.select(2)
        assert bench.conditions().path == 2


def test_on_a_relay_card_only_the_selected_path_stays_closed():
    with Bench(quirks=[Quirk.RELAY_CARD]) as bench:
        for _ in range(2):
            with open_switch(bench.switch_resource, paths=[1, 2, 9]) as switch:
                for path in (1, 2):
                    switch.select(path)
                    assert (bench.conditions().path, bench.switch.also_closed) == (path, set())


def test_a_path_that_the_switch_lacks_is_refused():
    with Bench() as bench, open_switch(bench.switch_resource) as switch:
        with pytest.raises(SetupError, match="refused path 9"):
            switch.select(9)
        switch.select(2)


@pytest.mark.parametrize("select", ["SETP=1", "SETP={port}", "{path.__class__}", "SÉT={path}"])
def test_a_bad_template_is_refused(select):
    with pytest.raises(ResourceError):
        SwitchTemplates(select)


@pytest.mark.parametrize("fahrenheit", [False, True])
def test_the_chamber_speaks_celsius_and_ends_at_its_safe_point(fahrenheit):
    with Bench(fahrenheit=fahrenheit) as bench:
        with pytest.raises(KeyboardInterrupt), open_chamber(bench.chamber_resource, safe_c=25) as chamber:
            chamber.set_temperature(85)
            assert bench.conditions().temperature_c == 85
            assert chamber.temperature_c() == pytest.approx(85)
            bench.chamber.faults.inject(Fault.DROP, on="UNIT")
            raise KeyboardInterrupt
        assert bench.set_point_c == pytest.approx(25)


def test_the_air_lags_and_a_set_point_out_of_range_is_refused():
    with Bench(time_scale=1) as bench, open_chamber(bench.chamber_resource, timeout_s=0.3) as chamber:
        chamber.set_temperature(85)
        with pytest.raises(SetupError, match=r"180\.0 C, not 500\.0 C"):
            chamber.set_temperature(500)
        assert 23 < chamber.temperature_c() < 60


def test_a_ramping_set_point_counts_as_taken():
    with Bench(time_scale=1) as bench:
        bench.chamber.ramp_c_per_s = 0.5
        with open_chamber(bench.chamber_resource, safe_c=10, timeout_s=0.3) as chamber:
            chamber.set_temperature(85)
            assert bench.set_point_c == 85 and bench.chamber.active_set_point_c < 30
        assert chamber.left_safe and bench.set_point_c == 10


@pytest.mark.parametrize("errors", [[], [Quirk.ERROR_LINES]], ids=["silent", "complaining"])
@pytest.mark.parametrize("quirk", [Quirk.NO_UNIT_QUERY, Quirk.CASCADE])
def test_an_older_or_a_cascade_controller(quirk, errors):
    with (
        Bench(quirks=[quirk, *errors]) as bench,
        open_chamber(bench.chamber_resource, timeout_s=0.2) as chamber,
    ):
        chamber.set_temperature(85)
        assert (bench.set_point_c, chamber.temperature_c()) == pytest.approx((85, 85))


@pytest.mark.parametrize("fault", [Fault.TIMEOUT, Fault.LATE_REPLY])
def test_a_lost_or_late_unit_is_not_taken_for_fahrenheit(fault):
    with Bench() as bench:
        bench.chamber.faults.late_s = 0.3
        bench.chamber.faults.inject(fault, on="UNIT")
        with open_chamber(bench.chamber_resource, timeout_s=0.2) as chamber:
            chamber.set_temperature(85)
    assert bench.set_point_c == 85
