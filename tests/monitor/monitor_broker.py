"""A real Mosquitto on loopback, heard through its own client."""

import collections
import getpass
import json
import shutil
import subprocess

import jinja2

from monitor_site import free_port, wait_for

Message = collections.namedtuple("Message", "topic retained payload")


class Broker:
    def __init__(self, site, *settings):
        self.site = site
        self.settings = settings or ["allow_anonymous true"]
        # Another test may take the port between the probe and the start.
        for _ in range(5):
            self.port = free_port()
            if self.try_start():
                break
        self.address = f"127.0.0.1:{self.port}"

    def try_start(self):
        config = self.site.folder / f"mosquitto-{self.port}.conf"
        config.write_text("\n".join(
            [f"user {getpass.getuser()}", f"listener {self.port} 127.0.0.1", *self.settings, ""]))
        self.program = self.site.start(
            shutil.which("mosquitto") or "/usr/sbin/mosquitto", "-c", config)
        wait_for(lambda: " running" in self.program.log() or self.program.process.poll())
        return self.program.process.poll() is None

    def start_again(self):
        wait_for(self.try_start, self.program.log)

    def publish(self, topic, payload):
        subprocess.run(["mosquitto_pub", "-h", "127.0.0.1", "-p", str(self.port), "-q", "1",
                        "-t", topic, "-m", payload], check=True)

    def subscribe(self, *flags):
        return Subscriber(self.site.start(
            "mosquitto_sub", "-h", "127.0.0.1", "-p", self.port, "-t", "#", "-F", "%r %x %t",
            *flags))


class Subscriber:
    def __init__(self, program):
        self.program = program
        self.skipped = 0

    def messages(self):
        lines = self.program.out.read_text().split("\n")[self.skipped:-1]
        return [Message(topic, retained == "1", bytes.fromhex(payload).decode())
                for retained, payload, topic in (line.split(" ", 2) for line in lines)]

    def forget(self):
        self.skipped += len(self.messages())

    def latest(self):
        return {message.topic: message.payload for message in self.messages()}

    def wait_for_payload(self, topic, payload):
        wait_for(lambda: self.latest().get(topic) == payload, self.latest)

    def wait_for_state(self, condition, base="bms-bridge/shed"):
        def matching():
            state = json.loads(self.latest().get(f"{base}/state", "null"))
            return state and condition(state) and state
        return wait_for(matching, self.latest)

    def discovered(self):
        return {topic: json.loads(payload) for topic, payload in self.latest().items()
                if topic.endswith("/config")}

    def entity_states(self):
        """What Home Assistant makes of the latest messages, by entity name."""
        latest = self.latest()
        return {
            config["name"]: jinja2.Template(config["value_template"]).render(
                value_json=json.loads(latest[config["state_topic"]]))
            for config in self.discovered().values() if config["state_topic"] in latest}
