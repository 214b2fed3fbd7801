"""Real batteries' traffic, as its owners published it, reads as the captures' README says."""

import json

import pytest


def reading(voltage, soc=None, limits=None, **more):
    expected = {"voltage_v": voltage, "protections": [], "warnings": [], **more}
    if soc is not None:
        expected["soc_percent"] = soc
    keys = ["charge_voltage_limit_v", "charge_current_limit_a", "discharge_current_limit_a",
            "discharge_voltage_limit_v"]
    return {**expected, **dict(zip(keys, limits or [None] * 4))}


# The dialect, and its first cycle.
CAPTURES = {
    "samsung-sdi-2-trays.log":
        ("samsung-sdi", reading(55.55, 87, [58.1, 94, 94, 44.8], current_a=0)),
    "samsung-sdi-8-trays.txt":
        ("samsung-sdi", reading(55.43, 85, [58.1, 376, 376, 44.8], current_a=0)),
    "pylontech-short-351.txt":
        ("pylontech", reading(49.83, 95, [53.2, 59.2, 148, None], current_a=-34.3)),
    "pylontech-us5000-classic.txt":
        ("pylontech", reading(49.86, 88, [53.2, 480, 480, 45], current_a=-27, module_count=6)),
    "pylontech-us5000-newer.txt":
        ("pylontech", reading(49.87, 84, [52.8, 480, 480, 45], current_a=-27.9)),
    "dyness-power-cycle.txt": ("pylontech", reading(50.16, 100, [53.2, 0, 25, 45])),
    "byd-lvs-table.txt":
        ("victron", reading(53.1, 67, [58.4, 128, 128, 43], current_a=-0.7, capacity_ah=156)),
    "seplos-victron.txt": ("victron", reading(52.01, 59, [57.9, 100, 195, 46.4], capacity_ah=304)),
    "pytes-opendtu.txt": ("victron", reading(52.14, 20, [52.8, 100, 25, 45.5], current_a=0)),
    "discover-aes.txt": ("discover", reading(53.5, 72, [55.9, 282, 282, 43.2])),
    "deye-pcs.log": ("deye-pcs", reading(53.3, limits=[58.4, 0, 230, 48], current_a=0.4)),
    "jk-canshow.txt": ("jk-can", reading(13.3, 100, current_a=0)),
}


def cycles(bridge, dialect, path, stdin=None):
    output = bridge("decode", "--from", dialect, path, "--json", stdin=stdin).stdout
    return [json.loads(line) for line in output.splitlines()]


@pytest.mark.parametrize("name", CAPTURES)
def test_capture_is_detected(bridge, shared, name):
    verdict = json.loads(bridge("detect", shared / "captures" / name, "--json").stdout)
    assert verdict["dialect"] == CAPTURES[name][0]


@pytest.mark.parametrize("name", CAPTURES)
def test_capture_decodes(bridge, shared, name):
    dialect, expected = CAPTURES[name]
    decoded = cycles(bridge, dialect, shared / "captures" / name)
    assert {key: decoded[0][key] for key in expected} == expected
    assert cycles(bridge, "auto", shared / "captures" / name) == decoded


@pytest.mark.parametrize("name, trays", [
    ("samsung-sdi-2-trays.log", [1, 3]),
    ("samsung-sdi-8-trays.txt", [1, 3, 5, 7, 9, 11, 13, 15]),
])
def test_samsung_trays_keep_their_numbers(bridge, shared, name, trays):
    cycle = cycles(bridge, "samsung-sdi", shared / "captures" / name)[0]
    assert [module["id"] for module in cycle["modules"]] == trays


def test_dyness_keeps_its_real_zero_and_raises_its_discharge_limit(bridge, shared):
    path = shared / "captures/dyness-power-cycle.txt"
    decoded = cycles(bridge, "pylontech", path)
    assert len(decoded) == path.read_text().count("sID: 351")
    assert {cycle["charge_current_limit_a"] for cycle in decoded} == {0}
    limits = [cycle["discharge_current_limit_a"] for cycle in decoded]
    assert limits == sorted(limits)
    assert set(limits) == {25, 50}


def test_faulty_bridge_is_no_battery_and_fails_the_check(bridge, shared):
    path = shared / "captures/faulty-bridge-29-bit.log"
    assert json.loads(bridge("detect", path, "--json", status=1).stdout)["dialect"] is None
    errors = [line for line in bridge("check", "--to", "deye", path, status=1).stdout.splitlines()
              if line.startswith("error")]
    for words in [("29-bit",), ("0x35C", "missing"), ("0x35E", "twice"), ("0x35E", "empty")]:
        assert any(all(word in error for word in words) for error in errors), words


def test_profile_switch_is_noticed_and_never_reverses_the_current(bridge, shared):
    path = shared / "captures/deye-profile-switch.log"
    verdict = json.loads(bridge("detect", path, "--json").stdout)
    assert (verdict["earlier"], verdict["dialect"]) == (["victron"], "deye-pcs")

    # The battery charges throughout.
    lines = path.read_text().splitlines(keepends=True)
    switch = next(number for number, line in enumerate(lines) if "35E#4459" in line)
    for dialect, part in [("victron", lines[:switch]), ("deye-pcs", lines[switch:]),
                          ("auto", lines)]:
        currents = [cycle["current_a"] for cycle in cycles(bridge, dialect, "-", "".join(part))]
        assert currents and all(current > 0 for current in currents), dialect

    sent = bridge("translate", "--from", "victron", "--to", "deye", path).stdout.split()
    currents = [bytes.fromhex(word[8:12]) for word in sent if word.startswith("356#")]
    assert currents and all(int.from_bytes(raw, "little", signed=True) >= 0 for raw in currents)
    assert [word for word in sent if word.startswith("351#")][-1] == "351#480200000000E001"
