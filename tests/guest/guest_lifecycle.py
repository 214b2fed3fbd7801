"""Starting, running and stopping on SocketCAN."""

import time

from guest_rig import (HEARTBEAT, LIMITS, PATIENCE, SET, STOP, GuestTest, interface, shell,
                       wait_for)


class Lifecycle(GuestTest):
    def test_brings_both_interfaces_up_then_stops_at_5_s_and_is_silent_at_30_s(self):
        bridge = self.start_bridge()
        self.assert_one_a_second(self.inverter_bus.wait(LIMITS, count=4))
        self.assertEqual([frame for _, frame in self.inverter_bus.frames[:18]], SET * 3)
        self.assert_one_a_second(self.battery_bus.wait(HEARTBEAT, count=4))
        for name in ["can0", "can1"]:
            settings = interface(name)["linkinfo"]["info_data"]
            self.assertEqual(settings["bittiming"]["bitrate"], 500000)
            self.assertGreater(settings["restart_ms"], 0)
        self.assertEqual(bridge.status()["counters"]["rival_frames"], 0)

        self.battery.stop()
        first_stop = self.inverter_bus.wait(STOP)[0]
        last_data = self.battery_bus.times("500#")[-1]
        self.assertAlmostEqual(first_stop - last_data, 5, delta=0.9)
        time.sleep(last_data + 33 - time.monotonic())
        self.assertAlmostEqual(self.inverter_bus.frames[-1][0] - last_data, 29.5, delta=1.3)
        self.assertEqual(self.inverter_bus.times(LIMITS, since=first_stop), [])
        self.assertEqual(bridge.status()["state"], "silent")
        self.assertTrue(self.battery_bus.times(HEARTBEAT, since=last_data + 30))

    def test_an_interface_that_is_right_is_left_alone_and_a_wrong_one_is_corrected(self):
        shell("ip link set can0 up type can bitrate 500000 sample-point 0.75 restart-ms 250; "
              "ip link set can1 up type can bitrate 125000")
        before = interface("can0")["linkinfo"]
        # candump ends if its interface goes down, however briefly.
        witness = self.listen("can0")
        self.start_bridge()
        self.inverter_bus.wait(LIMITS)
        self.assertIsNone(witness.process.poll())
        self.assertEqual(interface("can0")["linkinfo"], before)
        self.assertEqual(interface("can1")["linkinfo"]["info_data"]["bittiming"]["bitrate"], 500000)

    def test_without_privilege_it_prints_the_command_that_makes_it_work(self):
        bridge = self.start_bridge(unprivileged=True)
        for name in ["can0", "can1"]:
            command = f"ip link set {name} up type can bitrate 500000 restart-ms 100"
            wait_for("the hint", lambda: command in bridge.log())
            shell(command)
        self.inverter_bus.wait(LIMITS)

    def test_a_second_bridge_is_refused_but_a_rival_sender_can_only_be_reported(self):
        first = self.start_bridge()
        self.inverter_bus.wait(LIMITS)
        second = self.start_bridge(unprivileged=True)
        self.assertEqual(second.process.wait(PATIENCE), 2)
        self.assertIn("another bridge", second.log())
        shell(f"cansend can1 {STOP}")
        wait_for("the rival", lambda: first.status()["counters"]["rival_frames"] == 1)

    def test_one_vcan_serves_both_sides_and_leaving_is_a_stop(self):
        shell("ip link add vcan0 type vcan")
        self.addCleanup(shell, "ip link delete vcan0")
        bridge = self.start_bridge("--battery", "vcan0", "--inverter", "vcan0")
        bridge.wait_for_link("inverter", "down")
        shell("ip link set vcan0 up")
        bus = self.listen("vcan0")
        self.start_battery("vcan0")
        self.assert_one_a_second(bus.wait(LIMITS, count=3))
        self.assertEqual(bus.times("305#"), [])
        self.assertEqual(bridge.status()["counters"]["rival_frames"], 0)
        self.assertEqual(bridge.stop(), 0)
        bus.wait(STOP)
