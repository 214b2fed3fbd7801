import os
import pathlib
import platform
import re
import subprocess

import pytest

ROOT = pathlib.Path(__file__).resolve().parents[2]


def output_of(*command):
    result = subprocess.run(command, text=True, errors="replace", stdout=subprocess.PIPE,
                            stderr=subprocess.STDOUT, cwd=ROOT)
    assert result.returncode == 0, result.stdout
    return result.stdout


@pytest.fixture(scope="module")
def package():
    return ROOT / output_of("scripts/package").splitlines()[-1]


def test_lintian_finds_no_error(package):
    assert "E: " not in output_of("lintian", "--fail-on", "error", package)


def test_it_holds_what_an_installer_needs(package):
    files = output_of("dpkg-deb", "--contents", package)
    for path in ("bin/bms-bridge", "bin/bms-monitor", "man1/bms-bridge.1.gz",
                 "man1/bms-monitor.1.gz", "completions/bms-bridge", "mappings/samsung-sdi.toml",
                 "docs/safety.md", "system/bms-bridge.service", "system/bms-monitor.service"):
        assert f"/{path}\n" in files
    assert output_of("dpkg-deb", "--info", package, "conffiles").split() == [
        "/etc/bms-bridge/config.example.toml", "/etc/default/bms-monitor"]


def test_the_bridge_links_no_network_library():
    libraries = re.findall(r"lib[\w+]+(?=\.so\S* =>)", output_of("ldd", "build/bms-bridge"))
    assert set(libraries) <= {"libc", "libm", "libsocketcan"} and "libc" in libraries


@pytest.mark.parametrize("unit", ["bms-bridge.service", "bms-monitor.service"])
def test_the_units_are_sandboxed(unit):
    # The threshold is in tenths: an exposure of at most 2.0 out of 10.
    assert "exposure level" in output_of("systemd-analyze", "security", "--offline=true",
                                         "--threshold=20", ROOT / "packaging" / unit)


@pytest.mark.skipif(platform.machine() != "x86_64" and "CI" not in os.environ,
                    reason="the guest runs the host's programs, and is x86-64")
def test_installed_it_bridges_as_a_service(package):
    log = output_of("scripts/can-guest", "--timeout", "400", "tests/package/boot-systemd", package)
    assert "the service passed" in log, log
