"""MQTT and Home Assistant's discovery, with a real bridge and a real broker."""

import json
import re
import signal
import socket
import subprocess

import pytest

from monitor_broker import Broker
from monitor_site import (BATTERY_FRAMES, DISCHARGING, NAMES_AS_SHOWN, OVER_VOLTAGE, PATIENCE_S,
                          Site, wait_for)

AVAILABILITY = "bms-bridge/shed/availability"
SOC_CONFIG = "homeassistant/sensor/bms-bridge_shed/soc_percent/config"

# From Home Assistant's documentation of the sensor entity and of the MQTT sensor.
UNITS = {"battery": "%", "voltage": "V", "current": "A", "power": "W", "temperature": "°C",
         "energy": "kWh", "enum": None}
OPTIONS = {"name", "unique_id", "state_topic", "value_template", "availability_topic", "device",
           "origin", "expire_after", "device_class", "entity_category"}
SENSOR_OPTIONS = {"unit_of_measurement", "state_class", "suggested_display_precision", "options"}


@pytest.fixture
def site():
    with Site() as site:
        yield site


def start_publishing(site, broker, *flags):
    return site.start_monitor("--mqtt", broker.address, "--id", "shed", "--mqtt-interval", "1",
                              *flags)


def start_all(site, *flags):
    broker = Broker(site)
    subscriber = broker.subscribe()
    site.start_bridge("--max-charge-current", "30")
    monitor = start_publishing(site, broker, *flags)
    subscriber.wait_for_state(lambda state: state["state"] == "bridging")
    subscriber.wait_for_payload(AVAILABILITY, "online")
    return broker, subscriber, monitor


def check_discovery(topic, config):
    component = re.fullmatch(r"homeassistant/(\w+)/[\w-]+/[\w-]+/config", topic, re.A)[1]
    assert config["availability_topic"] == AVAILABILITY
    assert config["device"]["identifiers"] == ["bms-bridge_shed"]
    device_class = config.get("device_class")
    if component == "binary_sensor":
        assert set(config) <= OPTIONS
        assert device_class in (None, "problem", "connectivity")
        return
    assert component == "sensor" and set(config) <= OPTIONS | SENSOR_OPTIONS
    assert ("options" in config) == (device_class == "enum")
    if device_class:
        assert config.get("unit_of_measurement") == UNITS[device_class]
        state_class = {"energy": "total_increasing", "enum": None}.get(device_class, "measurement")
        assert config.get("state_class") == state_class


def test_home_assistant_gets_a_device_with_values_and_alarms(site):
    broker, _, _ = start_all(site)
    # A late subscriber, as Home Assistant is after its restart.
    subscriber = broker.subscribe()
    subscriber.wait_for_state(lambda state: state["state"] == "bridging")
    configs = subscriber.discovered()
    for topic, config in configs.items():
        check_discovery(topic, config)
    for key in ["unique_id", "name"]:
        assert len({config[key] for config in configs.values()}) == len(configs)
    retained = {message.topic for message in subscriber.messages() if message.retained}
    assert retained == {*configs, AVAILABILITY}
    assert json.loads(wait_for(lambda: subscriber.latest().get("bms-bridge/shed/snapshot")))["sent"]

    states = subscriber.entity_states()
    assert "None" not in states.values() and "" not in states.values()
    assert states.items() >= {
        "Bridge state": "bridging", "State of charge": "87", "Voltage": "50", "Current": "40",
        "Power": "2000", "Temperature": "21.5", "Charge current limit (battery)": "50",
        "Charge current limit": "30", "Protection": "OFF", "Over-voltage": "OFF"}.items()

    site.battery.frames[0x359] = OVER_VOLTAGE
    subscriber.wait_for_state(lambda state: state["protection"])
    assert subscriber.entity_states().items() >= {
        "Protection": "ON", "Over-voltage": "ON", "Under-voltage": "OFF", "Charging allowed": "OFF",
        "Charge current limit": "0", "Active protections": "over_voltage"}.items()


def test_values_become_unknown_when_the_battery_falls_silent(site):
    _, subscriber, _ = start_all(site)
    site.battery.frames = {}
    subscriber.wait_for_state(lambda state: state["state"] == "stopped")
    assert subscriber.entity_states().items() >= {
        "State of charge": "None", "Protection": "None", "Bridge problem": "ON"}.items()


@pytest.mark.parametrize("name", NAMES_AS_SHOWN, ids=["markup", "binary"])
def test_a_hostile_name_stays_text_and_out_of_topics(site, name):
    site.battery = site.peer("battery", {**BATTERY_FRAMES, 0x35E: name.hex()})
    _, subscriber, _ = start_all(site)
    subscriber.wait_for_state(lambda state: state["name"] == NAMES_AS_SHOWN[name])
    assert NAMES_AS_SHOWN[name] in subscriber.discovered()[SOC_CONFIG]["device"]["model"]
    assert all(re.fullmatch(r"[a-z0-9_/-]+", topic) for topic in subscriber.latest())


def test_availability_follows_the_bridge_and_the_monitor(site):
    broker, subscriber, monitor = start_all(site)
    site.bridge.signal(signal.SIGSTOP)
    subscriber.wait_for_payload(AVAILABILITY, "offline")
    site.bridge.signal(signal.SIGCONT)
    subscriber.wait_for_payload(AVAILABILITY, "online")
    assert monitor.stop() == 0
    subscriber.wait_for_payload(AVAILABILITY, "offline")

    monitor = start_publishing(site, broker)
    subscriber.wait_for_payload(AVAILABILITY, "online")
    monitor.kill()
    subscriber.wait_for_payload(AVAILABILITY, "offline")
    broker.subscribe().wait_for_payload(AVAILABILITY, "offline")


def test_discovery_is_repeated_after_a_restart_of_home_assistant_or_the_broker(site):
    broker, subscriber, monitor = start_all(site)
    announced = subscriber.discovered()
    subscriber.forget()
    broker.publish("homeassistant/status", "online")
    wait_for(lambda: subscriber.discovered().keys() >= announced.keys())

    broker.program.kill()
    monitor.wait_for_log("lost the MQTT broker")
    assert "\nbms_monitor_mqtt_connected 0\n" in monitor.get("/metrics").text
    broker.start_again()
    subscriber = broker.subscribe()
    subscriber.wait_for_payload(AVAILABILITY, "online")
    wait_for(lambda: subscriber.discovered().keys() >= announced.keys())
    subscriber.wait_for_state(lambda state: state["soc_percent"] == 87)


def test_energy_never_falls_across_restarts(site):
    keep = ["--state-dir", site.folder / "monitor"]
    broker, subscriber, monitor = start_all(site, *keep)

    def let_seconds_pass():
        start = subscriber.wait_for_state(bool)["time"]
        subscriber.wait_for_state(lambda state: state["time"] > start + 2.5)
    let_seconds_pass()
    site.battery.frames[0x356] = DISCHARGING
    subscriber.wait_for_state(lambda state: state["power_w"] == -2000)
    let_seconds_pass()
    monitor.stop()
    monitor = start_publishing(site, broker, *keep)
    subscriber.wait_for_state(lambda state: state["energy_discharged_kwh"] > 0)
    let_seconds_pass()
    monitor.kill()
    start_publishing(site, broker, *keep)
    let_seconds_pass()

    states = [json.loads(message.payload) for message in subscriber.messages()
              if message.topic.endswith("/state")]
    for key in ["energy_charged_kwh", "energy_discharged_kwh"]:
        totals = [state[key] for state in states]
        # 2 kW for between 2 and 90 seconds.
        assert totals == sorted(totals) and 0.001 <= totals[-1] <= 0.05


def test_two_bridges_share_a_broker_without_being_named(site):
    broker = Broker(site)
    subscriber = broker.subscribe()
    other = site.enter_context(Site())
    other.battery = other.peer("battery", {**BATTERY_FRAMES, 0x355: "2A00 6300"})
    monitors = {}
    for soc, place in [(87, site), (42, other)]:
        place.start_bridge()
        monitors[soc] = place.start_monitor("--mqtt", broker.address, "--mqtt-interval", "1")
    for soc, monitor in monitors.items():
        subscriber.wait_for_state(lambda state: state["soc_percent"] == soc,
                                  "bms-bridge/" + monitor.json("/api/monitor")["id"])
    configs = subscriber.discovered().values()
    assert len({config["device"]["identifiers"][0] for config in configs}) == 2
    assert len({config["unique_id"] for config in configs}) == len(configs)
    assert not any("lost" in monitor.log() for monitor in monitors.values())


def test_prefixes_can_be_changed_and_discovery_turned_off(site):
    broker = Broker(site)
    subscriber = broker.subscribe()
    site.start_bridge()
    start_publishing(site, broker, "--mqtt-prefix", "a/b", "--mqtt-discovery-prefix", "ha")
    site.start_monitor("--mqtt", broker.address, "--id", "quiet", BMS_MONITOR_MQTT_DISCOVERY="no")
    subscriber.wait_for_state(bool, "bms-bridge/quiet")
    subscriber.wait_for_state(bool, "a/b/shed")
    wait_for(subscriber.discovered)
    for topic, config in subscriber.discovered().items():
        assert topic.startswith("ha/") and config["state_topic"] == "a/b/shed/state"


def test_the_password_comes_from_its_file_and_is_never_shown(site):
    users, secret = site.folder / "users", site.folder / "secret"
    subprocess.run(["mosquitto_passwd", "-c", "-b", users, "owner", "open sesame"], check=True)
    broker = Broker(site, "allow_anonymous false", f"password_file {users}")
    secret.write_text("wrong sesame\n")
    monitor = start_publishing(site, broker, "--mqtt-user", "owner", "--mqtt-password-file", secret)
    monitor.wait_for_log("Check --mqtt-user and --mqtt-password-file")

    secret.write_text("open sesame\r\n")
    broker.subscribe("-u", "owner", "-P", "open sesame").wait_for_payload(AVAILABILITY, "offline")
    assert "sesame" not in monitor.log() + monitor.get("/api/events").text


def make_certificate(site, name, address):
    certificate, key = site.folder / f"{name}.crt", site.folder / f"{name}.key"
    subprocess.run(
        ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
         "-nodes", "-days", "2", "-subj", f"/CN={name}", "-addext", f"subjectAltName=IP:{address}",
         "-out", certificate, "-keyout", key], check=True, capture_output=True)
    return certificate, key


def test_tls_with_certificates_on_both_sides(site):
    certificate, key = make_certificate(site, "broker", "127.0.0.1")
    own, own_key = make_certificate(site, "client", "127.0.0.1")
    broker = Broker(site, "allow_anonymous true", f"certfile {certificate}", f"keyfile {key}",
                    f"cafile {own}", "require_certificate true")
    site.start_bridge()
    start_publishing(site, broker, "--mqtt-ca-file", certificate, "--mqtt-cert-file", own,
                     "--mqtt-key-file", own_key)
    subscriber = broker.subscribe("--cafile", certificate, "--cert", own, "--key", own_key)
    subscriber.wait_for_state(lambda state: state["soc_percent"] == 87)


def test_tls_refuses_a_broker_that_is_not_the_one_meant(site):
    certificate, key = make_certificate(site, "broker", "127.0.0.9")
    stranger, _ = make_certificate(site, "stranger", "127.0.0.9")
    broker = Broker(site, "allow_anonymous true", f"certfile {certificate}", f"keyfile {key}")
    for flags, complaint in [(["--mqtt-ca-file", certificate], "host name verification failed"),
                             (["--mqtt-ca-file", stranger], "certificate verify failed"),
                             (["--mqtt-tls"], "certificate verify failed"),
                             ([], "whether it needs --mqtt-tls")]:
        start_publishing(site, broker, *flags).wait_for_log(complaint)
    assert "bms-monitor-shed" not in broker.program.log()


def test_a_broker_that_never_answers_holds_up_neither_the_page_nor_the_exit(site):
    mute = site.enter_context(socket.create_server(("127.0.0.1", 0)))
    monitor = site.start_monitor("--mqtt", "{}:{}".format(*mute.getsockname()))
    mute.settimeout(PATIENCE_S)
    site.enter_context(mute.accept()[0])
    assert monitor.json("/api/monitor")["mqtt_connected"] is False
    assert monitor.stop() == 0
    assert "does not answer" not in monitor.log()
