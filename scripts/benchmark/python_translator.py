"""Baseline: the least that a python-can program can do to bridge Samsung to Pylontech."""
import struct
import sys
import time

import can
from can.interfaces.slcan import slcanBus


def pylontech_set(latest: dict[int, bytes]) -> list[tuple[int, bytes]]:
    voltage, current, soc, soh = struct.unpack_from("<HhBB", latest[0x500])
    tripped = latest[0x501][2:4] != b"\0\0"
    limits = latest[0x502]
    return [
        (0x351, limits[:2] + bytes(4) + limits[6:] if tripped else limits),
        (0x355, struct.pack("<HH", soc, soh)),
        (0x356, struct.pack("<hhh", voltage, current * 10, latest[0x504][4] * 10)),
        (0x359, bytes([0, 8 if tripped else 0, 0, 0, latest[0x501][4]]) + b"PN"),
        (0x35C, bytes([0 if tripped else 0xC0, 0])),
        (0x35E, b"PYLON   "),
    ]


def main() -> None:
    battery, inverter = (slcanBus(port, sleep_after_open=0) for port in sys.argv[1:3])
    latest: dict[int, bytes] = {}
    due = time.monotonic()
    while True:
        message = battery.recv(max(due - time.monotonic(), 0.001))
        urgent = False
        if message is not None:
            data = bytes(message.data)
            tripped = message.arbitration_id == 0x501 and any(data[2:4])
            urgent = tripped and data != latest.get(0x501)
            latest[message.arbitration_id] = data
        regular = time.monotonic() >= due
        if (urgent or regular) and latest.keys() >= {0x500, 0x501, 0x502, 0x504}:
            for identifier, data in pylontech_set(latest):
                inverter.send(can.Message(arbitration_id=identifier, data=data,
                                          is_extended_id=False))
        if regular:
            battery.send(can.Message(arbitration_id=0x305, data=bytes(8), is_extended_id=False))
            due += 1


if __name__ == "__main__":
    main()
