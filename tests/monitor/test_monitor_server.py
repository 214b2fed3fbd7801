"""What the web server refuses. None of it needs a bridge."""

import contextlib
import http.client
import select
import socket

import pytest

from monitor_site import PATIENCE_S, Site, wait_for


@pytest.fixture
def site():
    with Site() as site:
        yield site


def connect(site, monitor, source="127.0.0.1"):
    return site.enter_context(socket.create_connection(monitor.address, PATIENCE_S, (source, 0)))


def answer(connection):
    try:
        return connection.recv(4096)
    except ConnectionError:
        return b""


def ask(connection):
    with contextlib.suppress(ConnectionError):
        connection.sendall(b"GET /icon.svg HTTP/1.1\r\nHost: localhost\r\n\r\n")
    return connection


def test_every_answer_forbids_foreign_code_and_caching(site):
    monitor = site.start_monitor()
    for path, status in [("/", 200), ("/main.js", 200), ("/api/status", 503), ("/<b>", 404)]:
        response = monitor.get(path)
        assert response.status == status
        policy = response.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy and "unsafe" not in policy and "*" not in policy
        assert response.headers["Cache-Control"] == "no-store"
        assert response.headers["X-Content-Type-Options"] == "nosniff"
        assert "Access-Control-Allow-Origin" not in response.headers


def test_a_rebound_name_is_refused(site):
    monitor = site.start_monitor("--allow-host", "bms.test")
    statuses = {host: monitor.get("/metrics", headers={"Host": host}).status
                for host in ["localhost:8080", "BMS.test", "other.test", "localhost.other.test"]}
    assert list(statuses.values()) == [200, 200, 403, 403]
    refusal = site.start_monitor().get("/", headers={"Host": "bms.test"})
    assert refusal.status == 403 and "--allow-host" in refusal.text


def test_it_is_read_only(site):
    monitor = site.start_monitor()
    for method in ["POST", "PUT", "DELETE"]:
        response = monitor.get("/api/status", method)
        assert (response.status, response.headers["Allow"]) == (405, "GET, HEAD")
    head = monitor.get("/", "HEAD")
    assert (head.status, head.text) == (200, "")


def test_requests_are_limited_in_size(site):
    monitor = site.start_monitor()
    assert monitor.get("/", headers={"Cookie": "c" * 4000}).status == 200
    assert monitor.get("/", headers={"Content-Length": str(10**9)}).status == 413
    assert monitor.get("/", headers={"Transfer-Encoding": "chunked"}).status == 413
    for path, headers in [("/" + "p" * 20000, {}), ("/", {"Cookie": "c" * 20000})]:
        try:
            status = monitor.get(path, headers=headers).status
        except (ConnectionError, http.client.HTTPException):
            # Closing with unread input resets the connection, which may overtake the answer.
            status = None
        assert status in (414, 431, None)
    assert monitor.get("/").status == 200


def test_connections_are_limited_for_each_client_and_in_all(site):
    monitor = site.start_monitor()
    first = [connect(site, monitor, "127.0.0.2") for _ in range(32)]
    assert answer(ask(connect(site, monitor, "127.0.0.2"))) == b""
    second = [connect(site, monitor, "127.0.0.3") for _ in range(32)]
    assert all(answer(ask(held)).startswith(b"HTTP/1.1 200") for held in first + second)

    extra = ask(connect(site, monitor, "127.0.0.4"))
    assert not select.select([extra], [], [], 0.5)[0] or answer(extra) == b""
    for held in first + second:
        held.close()
    wait_for(lambda: answer(ask(connect(site, monitor))).startswith(b"HTTP/1.1 200"))


def test_a_client_that_trickles_is_cut_off(site):
    connection = connect(site, site.start_monitor())
    connection.sendall(b"GET / HTTP/1.1\r\nCookie: ")

    def closed_after_a_byte():
        with contextlib.suppress(ConnectionError):
            connection.sendall(b"c")
        return select.select([connection], [], [], 0.2)[0]
    wait_for(closed_after_a_byte)
    assert answer(connection) == b""
