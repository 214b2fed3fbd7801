"""Rules 12 and 14 in the running program: reloads that change the battery, and its own failures."""

import resource
import signal
import time

import pytest

from e2e_bridge import run_command
from e2e_peers import (LIMITS, NO_CHARGING, OVER_VOLTAGE, PATIENCE, STOP, Peer, wait_for)


def pylontech_cycle(limits):
    return [f"351#{limits}", "355#50006400", "356#88130000C800", "359#0000000001504E"]


@pytest.fixture
def plug_in(bench):
    """Adds a port, and with `cycle` a battery on it."""
    peers = []

    def add(cycle=()):
        peers.append(Peer(bench.folder / f"port{len(peers)}"))
        peers[-1].plug_in()
        peers[-1].repeat(0.3, lambda: cycle)
        return peers[-1]

    yield add
    for peer in peers:
        peer.close()


class Site:
    """A bridge whose batteries, as (dialect, peer), come from its configuration."""

    def __init__(self, bench, *batteries):
        self.config = bench.folder / "bridge.toml"
        self.write(batteries)
        self.bridge = bench.start(config=self.config, source=None, battery=None)

    def write(self, batteries):
        self.config.write_text("format = 1\n" + "".join(
            f'[[battery]]\ndialect = "{dialect}"\nendpoint = "{peer.endpoint}"\n'
            for dialect, peer in batteries))

    def reload(self, *batteries):
        self.write(batteries)
        self.bridge.process.send_signal(signal.SIGHUP)
        self.bridge.wait_for_log("reloaded the settings")
        return time.monotonic()


def test_a_battery_moved_to_another_port_is_a_stop_until_it_is_heard_there(bench, plug_in):
    site = Site(bench, ("samsung-sdi", bench.battery))
    bench.inverter.wait(LIMITS)
    bench.inverter.wait_for_gap()
    sets_before = len(bench.inverter.frames("351#"))
    site.reload(("samsung-sdi", plug_in()))
    bench.inverter.wait(STOP, count=2)
    # A regular set may have left while the signal was on its way.
    assert set(bench.inverter.frames("351#")[sets_before + 1:]) == {STOP}


def test_the_battery_that_stays_keeps_its_own_limits_when_the_first_is_removed(bench, plug_in):
    strong = plug_in(pylontech_cycle("1402D007D007C201"))
    weak = plug_in(pylontech_cycle("140264006400C201"))
    site = Site(bench, ("pylontech", strong), ("pylontech", weak))
    bench.inverter.wait("351#1402B400B400C201")
    site.reload(("pylontech", weak))
    bench.inverter.wait("351#140264006400C201", count=2)
    assert set(bench.inverter.frames("351#")) == {"351#1402B400B400C201", "351#140264006400C201"}


@pytest.mark.parametrize("wrong", ["pylontech", "growatt-lv"])
def test_a_change_from_a_wrong_dialect_to_auto_detects(bench, wrong):
    site = Site(bench, (wrong, bench.battery))
    site.bridge.wait_for_log("from " + wrong)
    site.reload(("auto", bench.battery))
    bench.inverter.wait(LIMITS)
    assert site.bridge.status()["from"] == "samsung-sdi"


def test_a_change_to_auto_detects_even_though_the_old_dialect_is_bridging(bench, plug_in):
    battery = plug_in(pylontech_cycle("1402E803E803C201") + ["370#FA00F000100D060D"])
    site = Site(bench, ("pylontech", battery))
    bench.inverter.wait("351#1402E803E803C201")
    site.reload(("auto", battery))
    wait_for("the detection", lambda: site.bridge.status()["from"] == "seplos")


@pytest.mark.parametrize("number", [signal.SIGABRT, signal.SIGSEGV])
def test_a_crash_sends_a_stop_before_the_process_ends(bench, number):
    bridge = bench.start_bridging()
    resource.prlimit(bridge.process.pid, resource.RLIMIT_CORE, (0, 0))
    bench.inverter.wait_for_gap()
    bridge.process.send_signal(number)
    assert bridge.process.wait(PATIENCE) == -number
    bench.inverter.wait("35C#0000")
    assert bench.inverter.frames()[-2:] == [STOP, "35C#0000"]


def test_an_exception_sends_a_stop_before_the_process_ends(bench):
    config = bench.folder / "bridge.toml"
    config.write_text("format = 1\n")
    bridge = bench.start_bridging(config=config)
    # With no more memory to be had, reading a large file throws.
    config.write_text("format = 1\n" + "".join(f"key{n} = [1, 2, 3, 4]\n" for n in range(9000)))
    resource.prlimit(bridge.process.pid, resource.RLIMIT_AS, (1, 1))
    bench.inverter.wait_for_gap()
    bridge.process.send_signal(signal.SIGHUP)
    assert bridge.process.wait(PATIENCE) == 1
    assert "bad_alloc" in bridge.log()
    bench.inverter.wait("35C#0000")
    assert bench.inverter.frames()[-2:] == [STOP, "35C#0000"]


def test_a_protection_that_ends_while_the_inverter_is_unplugged_still_reaches_it(bench):
    bridge = bench.start_bridging()
    bench.inverter.unplug()
    bridge.wait_for_link("inverter", "absent")
    bench.battery.trip(OVER_VOLTAGE)
    bench.battery.trip(0)
    bridge.wait_for_log("held until the inverter has been sent it: over_voltage")
    plugged_in_at = time.monotonic()
    bench.inverter.plug_in()
    bench.inverter.wait(LIMITS, since=plugged_in_at)
    assert bench.inverter.frames("351#", since=plugged_in_at)[0] == NO_CHARGING
    assert "359#0200000002504E" in bench.inverter.frames(since=plugged_in_at)


def test_a_simulated_battery_keeps_off_a_running_bridges_inverter_bus(bench):
    # An interface that does not exist is claimed all the same.
    interface = f"bmsx{bench.folder.name[-8:].replace('_', '0')}"
    bench.start(inverter=interface).wait_for_log("bms-bridge")
    refused = run_command("simulate", "battery", "--dialect", "pylontech", interface)
    assert (refused.returncode, "inverter bus" in refused.stderr) == (2, True)


def test_the_status_says_what_is_held(bench, plug_in):
    cycle = pylontech_cycle("1402E803E803C201")
    battery = plug_in(cycle)
    site = Site(bench, ("pylontech", battery))
    bench.inverter.wait("351#1402E803E803C201")
    assert site.bridge.status()["packs"][0]["held"] is None
    cycle[0] = "351#1402E803E803"
    site.bridge.wait_for_log("held without confirmation, for up to 600 s: the last discharge volt")
    status = site.bridge.status()
    assert status["packs"][0]["held"] == {
        "limits": False, "protections": [], "readings": ["discharge_voltage_limit_v"]}
    assert (status["sent"]["discharge_voltage_limit_v"], status["counters"]["gate_violations"]) == (
        45, 0)


def test_the_programs_pages_are_locked(bench):
    bridge = bench.start_bridging()
    with open(f"/proc/{bridge.process.pid}/smaps") as maps:
        code = next(part for part in maps.read().split("VmFlags") if " r-xp " in part)
    size, resident, locked = (int(code.split(f"\n{name}:")[1].split()[0])
                              for name in ("Size", "Rss", "Locked"))
    assert resident == size and locked > 0
