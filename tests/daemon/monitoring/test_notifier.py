"""Real messages, through Apprise, to a webhook on loopback."""

import json
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from groundhum.config.sections.notify import NotifySettings
from groundhum.daemon.monitoring.notifier import try_addresses
from support.running import Daemon, Feed, kinds, write_site
from support.small_array import at, recording

SECRET = "s3cr3t"


class Hook(BaseHTTPRequestHandler):
    def do_POST(self):
        message = json.loads(self.rfile.read(int(self.headers["Content-Length"])))
        code = self.server.code
        self.server.received += [message] * (code == 200)
        self.send_response(code)
        self.end_headers()

    def log_message(self, *_):
        pass


@pytest.fixture
def hook(monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Hook) as server:
        server.code, server.received = 200, []
        server.url = f"json://crew:{SECRET}@127.0.0.1:{server.server_port}/{SECRET}"
        threading.Thread(target=server.serve_forever, args=(0.05,), daemon=True).start()
        yield server
        server.shutdown()


def test_a_trial_says_which_addresses_work(hook):
    settings = NotifySettings(urls=[hook.url, f"nonsense://{SECRET}"])
    outcome = try_addresses(settings, "dam", send=True)
    assert outcome["notify.urls 1 (json)"] == ""
    assert "does not understand" in outcome["notify.urls 2 (nonsense)"]
    assert try_addresses(NotifySettings(urls=hook.url), "dam", send=False).popitem()[1] == ""
    assert [message["title"] for message in hook.received] == ["dam: trial message"]


def test_news_of_lost_data_outlasts_a_dead_service_and_a_kill_and_shows_no_secret(tmp_path, hook):
    def about_the_gap():
        return [each for each in hook.received if "are missing" in each["message"]]

    hook.code = 503
    with Feed(recording(0, 60) + recording(400, 460)) as server:
        site = write_site(tmp_path, [server.address], notify={"urls": [hook.url], "after_s": 1})
        with Daemon(site, no_proxy="*") as daemon:
            status = daemon.wait(
                lambda s: {"lost", "notify"} <= kinds(s) and s.data_end_ns == at(460)
            )
            assert "every station are missing between 2024-01-01T00:01:00Z and" in status.summary
            assert "HTTP status 503" in status.summary
            assert daemon.metric("station_missing_seconds") == [340] * 6
            served = [daemon.get(path)[1] for path in ("/metrics", "/api/v1/summary.json")]
            daemon.wait(lambda _: "are missing" in (daemon.folder / "messages.json").read_text())
            daemon.kill()

            hook.code = 200
            daemon.start()
            daemon.wait(lambda status: about_the_gap() and "lost" in kinds(status))
            server.send(recording(60, 400))
            daemon.wait(lambda status: about_the_gap()[1:] and not status.messages[0].waiting)
            daemon.stop()
    assert [message["type"] for message in about_the_gap()] == ["warning", "success"]
    assert SECRET not in f"{daemon.log} {served} {hook.received}"
    for path in daemon.folder.rglob("*"):
        assert path.is_dir() or SECRET.encode() not in path.read_bytes()
