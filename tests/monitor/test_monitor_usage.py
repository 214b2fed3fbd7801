"""The command line and the environment."""

import re
import subprocess

import pytest

from monitor_site import BUILD, CHECKOUT, Monitor, Site, clean_environment

# Nothing listens there, and wrong usage ends before any connection.
MQTT = ["--mqtt", "127.0.0.1:1"]


@pytest.fixture
def site():
    with Site() as site:
        yield site


def run(site, *flags, **variables):
    harmless = {"BMS_MONITOR_SOCKET": str(site.socket), "BMS_MONITOR_LISTEN": "127.0.0.1:0"}
    return subprocess.run([BUILD / "bms-monitor", *flags], capture_output=True, text=True,
                          timeout=30, cwd=site.folder,
                          env=clean_environment(**harmless | variables))


def test_help_and_the_manual_name_every_option_and_its_variable(site):
    assert re.fullmatch(r"bms-monitor \d+\.\d+\.\d+\n", run(site, "--version").stdout)
    result = run(site, "--help")
    assert result.returncode == 0 and "Examples:" in result.stdout
    flags = set(re.findall(r"^  (--[a-z-]+)", result.stdout, re.M)) - {"--version"}
    assert {"--socket", "--listen", "--mqtt"} <= flags
    manual = "".join((CHECKOUT / "docs" / name).read_text()
                     for name in ("monitor.md", "home-assistant.md"))
    for flag in flags:
        assert "BMS_MONITOR_" + flag[2:].upper().replace("-", "_") in result.stdout
        assert f"`{flag}" in manual


@pytest.mark.parametrize("flags, complaint", [
    (["--lisen", "x"], "Did you mean --listen?"),
    (["stray"], "needs its option"),
    (["--listen", "8080"], "is not HOST:PORT"),
    (["--listen", "127.0.0.1:70000"], "is not HOST:PORT"),
    (["--socket", "s" * 108], "1 to 107 bytes"),
    (["--allow-host", "http://x"], "is not a name"),
    (["--id", "a/#\x1b"], r"--id 'a/#\x1B' must be"),
    (["--mqtt-user", "me"], "Add --mqtt HOST"),
    (["--mqtt", "127.0.0.1:0"], "--mqtt takes HOST"),
    (MQTT + ["--mqtt-prefix", "a/+"], "cannot start a topic"),
    (MQTT + ["--mqtt-discovery-prefix", "a/"], "cannot start a topic"),
    (MQTT + ["--mqtt-interval", "0"], "1 to 3600"),
    (MQTT + ["--mqtt-interval", "soon"], "--mqtt-interval"),
    (MQTT + ["--mqtt-password-file", "absent"], "Add --mqtt-user"),
    (MQTT + ["--mqtt-ca-file", "absent"], "No such file"),
    (MQTT + ["--mqtt-cert-file", "absent"], "--mqtt-key-file"),
])
def test_wrong_usage_names_the_cause(site, flags, complaint):
    result = run(site, *flags)
    assert (result.returncode, result.stdout) == (2, "")
    assert complaint in result.stderr


@pytest.mark.parametrize("flags, variables", [
    (MQTT + ["--mqtt-password", "sesame"], {}),
    (MQTT + ["--mqtt-pass=sesame"], {}),
    (MQTT + ["-Psesame"], {}),
    (MQTT + ["--mqtt-user", "me", "--mqtt-password-file", "sesame"], {}),
    (["--mqtt", "mqtt://me:sesame@127.0.0.1"], {}),
    (MQTT, {"BMS_MONITOR_MQTT_PASSWORD": "sesame"}),
])
def test_a_password_in_the_open_is_refused_and_not_repeated(site, flags, variables):
    result = run(site, *flags, **variables)
    assert result.returncode == 2
    assert "sesame" not in result.stderr


def test_variables_set_options_and_flags_win(site):
    monitor = site.start(
        BUILD / "bms-monitor", "--id", "flag", kind=Monitor,
        BMS_MONITOR_SOCKET=str(site.socket), BMS_MONITOR_LISTEN="127.0.0.1:0",
        BMS_MONITOR_ID="variable", BMS_MONITOR_ALLOW_HOST="one.test,two.test",
        BMS_MONITOR_MQTT="", BMS_MONITOR_MQTT_USER="kept for later")
    assert re.fullmatch(r"http://127\.0\.0\.1:[1-9]\d*/", monitor.url)
    about = monitor.json("/api/monitor")
    assert (about["id"], about["mqtt_connected"]) == ("flag", None)
    assert str(site.socket) in monitor.json("/api/status")["reason"]
    assert monitor.get("/", headers={"Host": "two.test"}).status == 200


def test_a_port_in_use_is_explained(site):
    result = run(site, "--listen", "{}:{}".format(*site.start_monitor().address))
    assert result.returncode == 1
    assert "Address already in use. Give --listen another port" in result.stderr
