"""What the bridge sends, and when, while nothing is wrong with its links."""

import re
import signal
import time

import pytest

from e2e_peers import (HEARTBEAT, LAST_OF_SET, LIMITS, NO_CHARGING, OVER_VOLTAGE, PATIENCE, STOP,
                       assert_one_a_second, wait_for)

EXACT_BYTES = {
    "pylontech": """351#4502AC03AC03C001 355#57006400 356#B3150000C800 359#0000000002504E 35C#C000
        35E#50594C4F4E202020""",
    "deye": """351#4502AC03AC03C001 355#5700640000000000 356#B3150000C8000000
        359#0000000002504E00 35C#C000000000000000 35E#4445594520202020""",
    "enercap": """351#4502AC03AC030000 355#5700640000000000 356#B3150000C8000000
        359#0000000002504E00 35C#C000""",
    "luxpower": """351#4502AC03AC03C001 355#57006400980F8B0F 356#B3150000D200C800
        359#0000000002000000 35C#C000000000000000 35E#53414D53554E4720""",
    "topband": """351#4502AC03AC03C001 355#57006400FC210000 356#B3150000C8000000
        35A#A8AAAA02A8AA8202 35E#20544F5042414E44 35F#0000000000000000 360#0000000000000000
        372#0200000000000000""",
}


@pytest.mark.parametrize("target", EXACT_BYTES)
def test_a_samsung_pack_becomes_the_targets_exact_bytes(bench, target):
    bench.start(to=target)
    bench.inverter.wait("351#", count=3)
    expected = EXACT_BYTES[target].split() * 2
    assert bench.inverter.frames()[:len(expected)] == expected


def test_the_battery_gets_its_heartbeat_before_it_has_said_anything(bench):
    bench.battery.talking = False
    bench.inverter.unplug()
    bridge = bench.start()
    assert_one_a_second(bench.battery.wait(HEARTBEAT, count=3))
    assert set(bench.battery.frames()) == {HEARTBEAT}
    assert bridge.status()["state"] == "waiting"


def test_the_inverters_heartbeat_is_reported_but_neither_awaited_nor_answered(bench):
    bridge = bench.start_bridging()
    assert bridge.status()["heartbeats"]["inverter"] == {"present": False, "age_s": None}
    bench.inverter.repeat(0.1, lambda: [HEARTBEAT])
    assert_one_a_second(bench.inverter.wait(LIMITS, count=4))
    assert_one_a_second(bench.battery.times(HEARTBEAT))
    assert bridge.status()["heartbeats"]["inverter"]["present"]


def test_a_protection_starts_a_set_at_once_and_no_older_value_follows(bench):
    bridge = bench.start_bridging()
    bench.inverter.wait_for_gap()
    bench.battery.trip(OVER_VOLTAGE)
    stopped_at = bench.inverter.wait(NO_CHARGING, count=2)[0]
    assert bridge.status()["counters"]["extra_sets"] == 1
    assert bench.inverter.frames(since=stopped_at)[:5] == [
        NO_CHARGING, "355#57006400", "356#B3150000C800", "359#0200000002504E", "35C#4000"]
    assert not bench.inverter.frames(LIMITS, since=stopped_at)


def test_a_silent_battery_gives_stops_then_silence_and_its_return_resumes(bench):
    bridge = bench.start_bridging(stale_after=2, silent_after=4)
    bench.battery.talking = False
    bench.inverter.wait(STOP)
    wait_for("silence", lambda: bridge.status()["state"] == "silent")
    silent_at = bench.battery.wait(HEARTBEAT, since=time.monotonic() + 0.5)[0]
    bench.battery.wait(HEARTBEAT, since=silent_at, count=2)
    assert not bench.inverter.frames(since=silent_at)
    bench.battery.talking = True
    bench.inverter.wait(LIMITS, since=silent_at)


@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGINT])
def test_leaving_sends_one_stop_without_alarms_and_exits_0(bench, number):
    bridge = bench.start_bridging()
    bench.inverter.wait_for_gap()
    bridge.process.send_signal(number)
    assert bridge.process.wait(PATIENCE) == 0
    stopped_at = bench.inverter.wait(STOP)[0]
    bench.inverter.wait(LAST_OF_SET, since=stopped_at)
    assert bench.inverter.frames(since=stopped_at) == [
        STOP, "355#57006400", "356#B3150000C800", "359#0000000002504E", "35C#0000",
        "35E#50594C4F4E202020"]
    assert not bridge.socket.exists()


@pytest.mark.parametrize("flags, to_battery", [([], set()), (["--keep-alive"], {HEARTBEAT})])
def test_a_dry_run_prints_the_frames_and_transmits_only_a_keep_alive(bench, flags, to_battery):
    bridge = bench.start("--dry-run", *flags)
    wait_for("two sets", lambda: bridge.output().count(LIMITS) >= 2)
    assert bridge.stop() == 0
    for line in bridge.output().splitlines():
        assert re.fullmatch(r"\(\d+\.\d{6}\) \S+ [0-9A-F]{3}#[0-9A-F]*", line)
    assert set(bench.battery.frames()) == to_battery
    assert not bench.inverter.frames()


def test_the_batterys_dialect_is_found_by_listening(bench):
    bridge = bench.start_bridging(source="auto")
    assert bridge.status()["from"] == "samsung-sdi"


def test_a_daly_battery_is_polled_and_its_answers_are_bridged(bench):
    answers = {
        "90": "02140000753002EE",  # 53.2 V, 0 A, 75.0 %
        "91": "0D04010CFD020000",
        "92": "4101410200000000",  # 25 degrees
        "93": "000101{life:02X}00025800",  # both MOSFETs on
        "94": "1002000000000A00",
        "98": "0000000000000000",
    }

    def answer(poll):
        data_id = poll[2:4]
        life = len(bench.battery.frames("18930140")) % 256
        return [f"18{data_id}4001#{answers[data_id].format(life=life)}"]

    bench.battery.talking = False
    bench.battery.answer = lambda poll: answer(poll) if poll[2:4] in answers else []
    bench.start(source="daly-can", max_charge_voltage=56, max_charge_current=50,
                max_discharge_current=80, min_discharge_voltage=48)
    bench.inverter.wait("351#3002F4012003E001")
    bench.inverter.wait("356#C8140000FA00")
    assert bench.inverter.frames("355#")[0].startswith("355#4B00")
    assert_one_a_second(bench.battery.wait("18900140#", count=3))
    # Other data IDs reset the battery or switch its MOSFETs.
    for poll in bench.battery.frames():
        assert re.fullmatch(r"18(9[0-8]|50)0140#0{16}", poll)


def test_an_inverter_that_polls_is_answered_and_otherwise_hears_nothing(bench):
    bridge = bench.start(to="pylon-hv")
    wait_for("the battery's data", lambda: bridge.status()["state"] == "bridging")
    bench.battery.wait(HEARTBEAT, since=time.monotonic(), count=2)
    assert not bench.inverter.frames()
    for count in [1, 2]:
        bench.inverter.send("00004200#00000000000000E8")
        assert len(bench.inverter.wait("0000428", count=count)) == count
    # 58.1 V, 44.8 V, and 94.0 A each way around the offset of 3000 A.
    assert [frame[9:] for frame in bench.inverter.frames("0000422")] == ["4502C001DC788471"] * 2
