"""Captures written by can-utils and python-can must decode like the candump log they came from."""

import gzip
import json
import os
import subprocess
import zipfile
from pathlib import Path

import can
import pytest

BUILD = Path(os.environ.get("BMS_BUILD_DIR", Path(__file__).resolve().parents[2] / "build"))
START = 1700000000
CHARGES = [87, 86, 85, 84]


def battery_messages():
    """The Samsung text's system frames, with a falling SOC, among frames that must not count."""
    for cycle, charge in enumerate(CHARGES):
        decoy = bytes.fromhex("B31500000A640000")
        frames = [
            dict(arbitration_id=0x500, data=[0xB3, 0x15, 0, 0, charge, 0x64, 0x89 + cycle, 4]),
            dict(arbitration_id=0x501, data=bytes.fromhex("0000000002020000")),
            dict(arbitration_id=0x502, data=bytes.fromhex("4502AC03AC03C001")),
            dict(arbitration_id=0x503, data=bytes.fromhex("930F980F8B0FB315")),
            dict(arbitration_id=0x504, data=bytes.fromhex("B515B21514151400")),
            dict(arbitration_id=0x500, data=decoy, is_extended_id=True),
            dict(arbitration_id=0x500, dlc=8, is_remote_frame=True),
        ]
        for index, frame in enumerate(frames):
            yield can.Message(**{"is_extended_id": False, **frame}, channel="can0",
                              timestamp=START + cycle + index / 1000)


def write_with_python_can(path):
    with can.Logger(str(path)) as logger:
        for message in battery_messages():
            logger.on_message_received(message)
    return path


def decode(path):
    return subprocess.run([BUILD / "bms-bridge", "decode", "--from", "samsung-sdi", path, "--json"],
                          capture_output=True, text=True, timeout=60)


def assert_reads_as_the_battery(path):
    result = decode(path)
    assert result.returncode == 0, result.stderr
    cycles = [json.loads(line) for line in result.stdout.splitlines()]
    assert [cycle["soc_percent"] for cycle in cycles] == CHARGES
    for number, cycle in enumerate(cycles):
        assert cycle["time"] - cycles[0]["time"] == pytest.approx(number, abs=0.01)
        assert cycle["voltage_v"] == pytest.approx(55.55)
        assert cycle["charge_voltage_limit_v"] == pytest.approx(58.1)
        assert cycle["discharge_current_limit_a"] == pytest.approx(94)
        assert cycle["discharge_voltage_limit_v"] == pytest.approx(44.8)
    assert "skipped," not in result.stderr


@pytest.mark.parametrize("suffix", ["log", "asc", "csv", "trc", "txt"])
def test_python_can_writers(tmp_path, suffix):
    written = write_with_python_can(tmp_path / f"battery.{suffix}")
    assert_reads_as_the_battery(written.rename(tmp_path / "no-telling-name"))


@pytest.mark.parametrize("command", [
    ["log2long"],
    ["log2asc", "can0"],
    ["log2asc", "-4", "-n", "can0"],
    ["log2asc", "-f", "can0"],
], ids=" ".join)
def test_can_utils_writers(tmp_path, command):
    log = write_with_python_can(tmp_path / "battery.log")
    converted = tmp_path / "converted"
    converted.write_bytes(
        subprocess.run(command, input=log.read_bytes(), capture_output=True, check=True).stdout)
    assert_reads_as_the_battery(converted)


def test_csv_as_a_german_spreadsheet_saves_it(tmp_path):
    table = write_with_python_can(tmp_path / "battery.csv")
    table.write_text(table.read_text().replace(",", ";").replace(".", ","),
                     encoding="utf-16", newline="\r\n")
    assert_reads_as_the_battery(table)


def test_formats_that_are_not_read_are_named(tmp_path):
    log = write_with_python_can(tmp_path / "battery.log")
    (tmp_path / "packed").write_bytes(gzip.compress(log.read_bytes()))
    with zipfile.ZipFile(tmp_path / "stored", "w") as archive:
        archive.write(log, log.name)
    write_with_python_can(tmp_path / "binary.blf").rename(tmp_path / "binary")

    names = {"packed": "a gzip archive", "stored": "a zip archive", "binary": "Vector BLF"}
    for file, name in names.items():
        result = decode(tmp_path / file)
        assert (result.returncode, result.stdout) == (1, "")
        assert name in result.stderr
