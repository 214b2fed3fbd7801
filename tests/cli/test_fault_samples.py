"""`translate` on each sample of tests/samples/faults, read as raw bytes."""

import pathlib

import pytest

SAMPLES = pathlib.Path(__file__).resolve().parents[1] / "samples/faults"
LIMITS = "--max-charge-voltage 56 --max-charge-current 100 --max-discharge-current 100"
PYLONTECH = "--from pylontech --to deye"
JK = f"--from jk-can --to pylontech {LIMITS}"


class Translation:
    def __init__(self, result):
        self.log = result.stderr
        self.lines = [(float(time.strip("()")), interface, *frame.split("#"))
                      for time, interface, frame in map(str.split, result.stdout.splitlines())]

    def sent(self, identifier, since=0.0, interface="can1"):
        """The payloads under an ID, of which there must be some."""
        found = [data for time, name, number, data in self.lines
                 if (name, number) == (interface, identifier) and time >= since]
        assert found
        return found

    def limits(self, since=0.0):
        """Each different (CVL, CCL, DCL) of 0x351, in volts and amperes."""
        return {tuple(int.from_bytes(bytes.fromhex(data)[at:at + 2], "little") / 10
                      for at in (0, 2, 4)) for data in self.sent("351", since)}


@pytest.fixture
def sample(bridge):
    def run(name, arguments, status=0):
        config = SAMPLES / f"{name}.toml"
        return Translation(bridge("translate", *arguments.split(), SAMPLES / f"{name}.log",
                                  *(["--config", config] if config.exists() else []),
                                  status=status))
    return run


@pytest.mark.parametrize("rule, name, arguments, limits", [
    (13, "cell-zero-lifts-taper", JK, {(56, 0, 100)}),
    (13, "jk-zero-request-ignored", JK, {(56, 50, 100)}),
    (13, "tray-protection-expires", "--from samsung-sdi --to deye", {(58.1, 0, 0)}),
    (13, "lost-pack-raises-limits", PYLONTECH, {(54, 9, 180), (54, 9, 100)}),
    (13, "any-pack-stops-misses-pack", PYLONTECH, {(56.8, 0, 0)}),
    (14, "frame-once-latches-silence", PYLONTECH, {(56.8, 100, 100)}),
    (14, "blocked-pack-taper-stops-bank", PYLONTECH, {(56, 180, 100)}),
    (5, "general-alarm-blocks-empty-battery", "--from victron --to deye", {(56.8, 100, 0)}),
    (5, "window-blocks-empty-battery", PYLONTECH, {(56.8, 100, 0)}),
    (5, "jk-wire-resistance-blackout", f"--from jk-can --to deye {LIMITS}", {(56, 100, 100)}),
    (2, "own-limit-multiplied", "--to deye", {(56.8, 50, 360)}),
    (2, "dvl-not-enforced-victron",
     f"--from jk-can --to victron --min-discharge-voltage 48 {LIMITS}", {(56, 100, 0)}),
    (7, "stop-by-voltage-ratchet", "--from victron --to sma", {(53.2, 0, 0)}),
    (7, "misfit-lifts-discharge-taper", PYLONTECH, {(43.4, 0, 0)}),
])
def test_the_limits_throughout(sample, rule, name, arguments, limits):
    assert sample(name, arguments).limits() == limits, f"rule {rule}"


def test_rule_13_a_jk_protection_stands_on_a_dead_bus(sample):
    sent = sample("jk-protection-lifts-in-silence", f"{JK} --tail 6")
    assert sent.limits() == {(56, 0, 100), (56, 0, 0)}
    assert {data[:2] for data in sent.sent("359")} == {"02"}


def test_rule_14_one_stray_frame_never_silences_the_bridge(sample):
    assert sample("frame-once-latches-silence", PYLONTECH).limits(since=162) == {(56.8, 100, 100)}


def test_rule_14_a_healthy_pack_carries_on_beside_a_disconnected_one(sample):
    sent = sample("empty-pack-stops-bank", PYLONTECH)
    assert sent.limits(since=102.007) == {(56.8, 100, 100)}
    assert "taken as disconnected" in sent.log


def test_rule_5_a_summary_bit_adds_nothing(sample):
    sent = sample("general-alarm-blocks-empty-battery", "--from victron --to deye")
    assert (sent.sent("359")[-1][:8], sent.sent("35C")[-1][:2]) == ("04000000", "B0")


def test_rule_5_a_balance_wire_is_a_warning(sample):
    sent = sample("jk-wire-resistance-blackout", f"--from jk-can --to deye {LIMITS}")
    assert sent.sent("359")[-1][:8] == "00000008"


def test_rule_9_a_pack_at_0_volts_stays_chargeable(sample):
    sent = sample("zero-volts-never-charged", PYLONTECH)
    assert sent.limits(since=102) == {(56.8, 100, 0)}
    assert {data[:2] for data in sent.sent("35C", since=103)} == {"B0"}
    assert {data[:4] for data in sent.sent("356", since=136)} == {"9411"}


def test_rule_9_a_refused_frames_0_amperes_count_at_once(sample):
    sent = sample("low-cvl-stop-is-refused", PYLONTECH)
    assert (102.0, "can1", "351", "38020000E803C201") in sent.lines
    assert sent.limits(since=102) == {(56.8, 0, 100), (56.8, 0, 0)}


def test_rule_3_a_marker_is_no_limit(sample):
    refused = sample("dcl-marker-becomes-3276A", PYLONTECH, status=1)
    assert "not available" in refused.log
    assert {interface for _, interface, _, _ in refused.lines} == {"can0"}
    supplied = sample("dcl-marker-becomes-3276A", f"{PYLONTECH} --max-discharge-current 40")
    assert supplied.limits() == {(56.8, 100, 40)}


def test_rule_10_a_strings_trip_does_not_wait(sample):
    assert (102.1, "can1", "351", "3802E803E803C201") in sample("bank-trip-waits", PYLONTECH).lines


def test_rule_2_the_owners_discharge_voltage_holds_when_the_batterys_is_as_high(sample):
    sent = sample("dvl-guard-off-when-battery-is-as-high",
                  "--from pylontech --to growatt-lv --min-discharge-voltage 47")
    assert {data[:12] for data in sent.sent("311", since=102.002)} == {"023803E80000"}


def test_rule_7_a_frozen_pack_is_never_sent_as_0_percent(sample):
    sent = sample("force-soc-charges-frozen-pack", PYLONTECH)
    assert {data[:2] for data in sent.sent("355")} == {"64", "0F", "05"}


def test_rule_6_an_sma_gets_high_soc_as_a_warning(sample):
    sent = sample("sma-one-way-protection-latches", f"--from daly-can --to sma {LIMITS}")
    assert (sent.limits(), set(sent.sent("35A"))) == ({(56, 0, 100)}, {"AAAAAA02A6AAAA02"})


def test_rule_15_fixed_limits_bring_the_advice_to_use_a_preset(sample):
    assert "watch no cell" in sample("daly-runaway-cell-no-preset",
                                     f"--from daly-can --to deye {LIMITS}").log
    assert "watch no cell" not in sample("cell-zero-lifts-taper", JK).log


def test_rule_15_a_charge_voltage_of_5_6_is_never_sent(bridge, samsung_cycle):
    sent = Translation(bridge("translate", "--config", SAMPLES / "cvl-5.6.toml", samsung_cycle,
                              "--tail", 40, status=2))
    assert sent.limits() == {(58.1, 0, 94), (58.1, 0, 0)}
    assert "max_charge_voltage" in sent.log.splitlines()[-1]


def test_a_stack_of_120_cells_has_its_stages(sample):
    sent = sample("hv-preset-has-no-stages", "--from luxpower-hv --to pylon-hv")
    assert {data[:4] for data in sent.sent("00004220")} == {"6810"}  # 420.0 V


def test_the_requests_to_wake_and_to_close_the_relay_reach_the_stack(sample):
    sent = sample("hv-close-relay-not-passed", "--from pylon-hv --to pylon-hv --battery can0")
    for identifier in ("00008200", "00008210"):
        assert sent.sent(identifier, interface="can0") == ["AA00000000000000"] * 3
