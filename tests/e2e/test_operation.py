"""The bridge among its neighbours: logs, status readers, the service manager and the disk."""

import contextlib
import json
import os
import signal
import socket
import termios
import time

import pytest

from e2e_bridge import run_command
from e2e_peers import (FET_FAILURE, HEARTBEAT, LIMITS, NO_CHARGING, OVER_VOLTAGE, PATIENCE, STOP,
                       assert_one_a_second, wait_for)

CAPPED_AT_50_A = "351#4502F401AC03C001"


@contextlib.contextmanager
def blocked_output(kind):
    """Gives a descriptor that a blocking write would hang on, or die of."""
    if kind == "full socket":
        reader, writer = (end.detach() for end in socket.socketpair())
    else:
        reader, writer = os.openpty() if kind == "stopped terminal" else os.pipe()
    if kind == "stopped terminal":
        termios.tcflow(writer, termios.TCOOFF)
    elif kind == "closed pipe":
        os.close(reader)
    else:
        os.set_blocking(writer, False)
        with contextlib.suppress(BlockingIOError):
            while True:
                os.write(writer, bytes(4096))
        os.set_blocking(writer, True)
    yield writer
    os.close(writer)
    if kind != "closed pipe":
        os.close(reader)


@pytest.mark.parametrize("kind", ["full pipe", "full socket", "stopped terminal", "closed pipe"])
def test_a_blocked_log_delays_neither_frames_nor_the_exit(bench, kind):
    with blocked_output(kind) as output:
        bridge = bench.start_bridging(streams={"stdout": output, "stderr": output})
        bench.battery.trip(OVER_VOLTAGE)
        bench.inverter.wait(NO_CHARGING, count=2)
        assert os.get_blocking(output)
        assert bridge.stop() == 0
        bench.inverter.wait(STOP)


def test_a_dry_run_keeps_the_battery_alive_while_its_output_is_blocked(bench):
    with blocked_output("full pipe") as output:
        bench.start("--dry-run", "--keep-alive", streams={"stdout": output})
        assert_one_a_second(bench.battery.wait(HEARTBEAT, count=4))


def test_a_reload_misses_no_cycle_and_a_bad_file_changes_nothing(bench):
    config = bench.folder / "bridge.toml"
    config.write_text("format = 1\n")
    bridge = bench.start_bridging(config=config)

    config.write_text("format = 1\n[limits]\nmax_charge_current = 50\n")
    bridge.process.send_signal(signal.SIGHUP)
    capped_at = bench.inverter.wait(CAPPED_AT_50_A)[0]

    config.write_text("format = 1\n[limits]\nmax_charge_curent = 90\n")
    bridge.process.send_signal(signal.SIGHUP)
    bridge.wait_for_log("bridge.toml:3")
    bench.inverter.wait(CAPPED_AT_50_A, since=time.monotonic(), count=2)
    assert "max_charge_current" in bridge.log()
    assert set(bench.inverter.frames("351#", since=capped_at)) == {CAPPED_AT_50_A}
    # Rule 10: the lower limit starts one extra set, and the regular ones keep their phase.
    assert_one_a_second([at for at in bench.inverter.times("351#") if at != capped_at])
    assert_one_a_second(bench.battery.times(HEARTBEAT))


def test_a_frozen_status_reader_is_dropped_and_costs_no_cycle(bench):
    bridge = bench.start_bridging()
    with bridge.connect() as frozen:
        # Each reload publishes events, which fills the reader's buffer in seconds, not minutes.
        def hung_up():
            bridge.process.send_signal(signal.SIGHUP)
            try:
                frozen.send(b"")
            except BrokenPipeError:
                return True
        wait_for("the reader to be dropped", hung_up, patience=3 * PATIENCE)
    bench.inverter.wait(LIMITS, since=time.monotonic())
    assert_one_a_second(bench.inverter.times(LIMITS))
    status = json.loads(run_command("status", "--json", "--socket", bridge.socket).stdout)
    assert (status["state"], status["sent"]["charge_current_limit_a"]) == ("bridging", 94.0)


def test_a_socket_that_cannot_be_created_is_only_a_warning(bench):
    (bench.folder / "file").touch()
    bridge = bench.start_bridging(socket=bench.folder / "file/status.sock")
    assert "cannot create the status socket" in bridge.log()


def test_the_service_manager_hears_of_readiness_life_reload_and_exit(bench):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(str(bench.folder / "notify"))
        manager.settimeout(PATIENCE)

        def expect(text):
            wait_for(text, lambda: manager.recv(4096).decode().startswith(text))

        bridge = bench.start(
            environment={"NOTIFY_SOCKET": manager.getsockname(), "WATCHDOG_USEC": "1500000"})
        for text in ["READY=1", "STATUS=bridging", "WATCHDOG=1", "WATCHDOG=1"]:
            expect(text)
        bridge.process.send_signal(signal.SIGHUP)
        expect("RELOADING=1\nMONOTONIC_USEC=")
        expect("READY=1")
        bridge.process.terminate()
        expect("STOPPING=1")


def test_a_protection_saves_a_recording_that_replays_to_the_same_decision(bench):
    bridge = bench.start_bridging()
    bench.inverter.wait_for_gap()
    bench.battery.trip(OVER_VOLTAGE)
    wait_for("the recording", lambda: bridge.status()["recorder"]["saved"] == 1)
    recording, = bridge.state_dir.rglob("flight-*.log")
    for frame in ["501#0000000002020000", "501#0000010002020000", LIMITS, NO_CHARGING]:
        assert frame in recording.read_text()

    replay = run_command("translate", "--from", "samsung-sdi", "--to", "pylontech", recording)
    replayed = [line.split()[2] for line in replay.stdout.splitlines() if " can1 " in line]
    # The replay may start with a cycle less or more, and runs on a little longer.
    assert list(dict.fromkeys(replayed)) == list(dict.fromkeys(bench.inverter.frames()))
    assert LIMITS not in replayed[replayed.index(NO_CHARGING):]


def test_an_unusable_recording_folder_is_reported_and_delays_no_frame(bench):
    # Root may write to a read-only folder, but nobody can make a folder inside a file.
    (bench.folder / "file").touch()
    bridge = bench.start_bridging(state_dir=bench.folder / "file/state")
    bench.battery.trip(FET_FAILURE)
    bridge.wait_for_log("cannot save a flight recording")
    bench.inverter.wait(STOP, since=time.monotonic())
    assert_one_a_second(bench.inverter.times(STOP)[1:])
    assert bridge.status()["recorder"]["saved"] == 0
