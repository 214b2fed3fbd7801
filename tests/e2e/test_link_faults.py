"""Faults of the adapters, the buses and the process itself."""

import os
import signal
import termios
import time

import pytest

from e2e_peers import (FET_FAILURE, HEARTBEAT, LIMITS, PATIENCE, STOP, assert_one_a_second,
                       wait_for)

SIDES = [("battery", HEARTBEAT), ("inverter", LIMITS)]


def assert_resumes_without_a_burst(peer, frame, ended_at):
    times = peer.wait(frame, since=ended_at, count=3)
    assert times[0] - ended_at < 3
    assert_one_a_second(times)


@pytest.mark.parametrize("side, frame", SIDES)
def test_an_adapter_that_is_absent_at_start_is_reported_once_and_awaited(bench, side, frame):
    peer = getattr(bench, side)
    peer.unplug()
    bridge = bench.start()
    wait_for("dropped frames", lambda: bridge.status()["links"][side]["frames_dropped"] >= 3)
    assert bridge.status()["links"][side]["state"] == "absent"
    peer.plug_in()
    assert_resumes_without_a_burst(peer, frame, time.monotonic() - 0.05)
    bench.inverter.wait(LIMITS)
    assert bridge.log().count("no such serial port") == 1


@pytest.mark.parametrize("side, frame", SIDES)
def test_an_adapter_may_be_unplugged_and_plugged_back(bench, side, frame):
    peer = getattr(bench, side)
    bridge = bench.start_bridging(stale_after=20)
    peer.unplug()
    wait_for("dropped frames", lambda: bridge.status()["links"][side]["frames_dropped"] >= 2)
    plugged_at = time.monotonic()
    peer.plug_in()
    assert_resumes_without_a_burst(peer, frame, plugged_at)
    link = bridge.status()["links"][side]
    assert (link["up"], link["reconnects"]) == (True, 1)
    assert bridge.log().count("waiting for it") == 1


def test_an_inverter_that_took_no_frames_gets_no_old_ones_on_its_return(bench):
    bridge = bench.start_bridging()
    bench.inverter.wait_for_gap()
    termios.tcflow(bench.inverter.terminal, termios.TCOOFF)
    wait_for("dropped sets", lambda: bridge.status()["links"]["inverter"]["frames_dropped"] >= 12)
    assert bridge.status()["links"]["inverter"]["state"] == "congested"
    bench.battery.trip(FET_FAILURE)
    wait_for("the stop", lambda: bridge.status()["state"] == "stopped")
    back_at = time.monotonic()
    termios.tcflow(bench.inverter.terminal, termios.TCOON)
    assert_resumes_without_a_burst(bench.inverter, STOP, back_at)
    assert not bench.inverter.frames(LIMITS, since=back_at)


def test_frames_that_queued_up_during_a_pause_do_not_pass_as_fresh(bench):
    bridge = bench.start_bridging(stale_after=2)
    bench.inverter.wait_for_gap()
    bridge.process.send_signal(signal.SIGSTOP)
    os.waitpid(bridge.process.pid, os.WUNTRACED)
    # Enough for several reads, with good cycles before and after.
    time.sleep(0.6)
    bench.battery.send(*["123#0000000000000000"] * 400)
    time.sleep(0.6)
    bench.battery.talking = False
    time.sleep(2.5)
    resumed_at = time.monotonic()
    bridge.process.send_signal(signal.SIGCONT)
    times = bench.inverter.wait("351#", since=resumed_at, count=3)
    assert set(bench.inverter.frames("351#", since=resumed_at)) == {STOP}
    # The stop at once, then the regular sets: nothing catches up on the three that were missed.
    assert times[2] - times[0] > 0.7
    heartbeats = bench.battery.wait(HEARTBEAT, since=resumed_at, count=3)
    assert heartbeats[2] - heartbeats[0] > 0.7
    bench.battery.talking = True
    bench.inverter.wait(LIMITS, since=resumed_at)


@pytest.mark.parametrize("side", ["battery", "inverter"])
def test_a_saturated_bus_disturbs_neither_the_cadence_nor_a_stop(bench, side):
    bridge = bench.start_bridging()
    # A bus at 500 kbit/s carries 4500 such frames a second.
    getattr(bench, side).repeat(0.01, lambda: ["123#0011223344556677"] * 60)
    assert_one_a_second(bench.inverter.wait(LIMITS, count=5))
    assert not bench.inverter.frames(STOP)
    bench.battery.trip(FET_FAILURE)
    bench.inverter.wait(STOP)
    assert bridge.status()["links"][side]["frames_received"] > 1000


def test_a_second_bridge_on_the_inverters_port_is_refused_under_any_path(bench):
    first = bench.start_bridging()
    for path in [bench.inverter.path, bench.inverter.path.resolve()]:
        second = bench.start(battery=f"slcan:{bench.folder}/other", inverter=f"slcan:{path}")
        assert second.process.wait(PATIENCE) == 2
        assert "another bridge" in second.log()
    bench.inverter.wait(LIMITS, since=time.monotonic())

    first.process.kill()
    first.process.wait()
    bench.start().wait_for_link("inverter", "up")


def test_another_sender_of_the_targets_ids_is_reported_once(bench):
    bridge = bench.start_bridging()
    bench.inverter.send(*[STOP] * 3, HEARTBEAT)
    wait_for("the rival", lambda: bridge.status()["counters"]["rival_frames"] == 3)
    bridge.wait_for_log("0x351")
    bench.inverter.wait(LIMITS, since=time.monotonic())
    assert bridge.log().count("0x351") == 1
