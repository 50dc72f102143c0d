"""What the server refuses."""

import contextlib
import json
import os
import time
from pathlib import Path

import pytest
from running_hunt import Client, program

from radioloc.core.errors import InputError
from radioloc.jobs.hunt.feeds import PlainHost
from radioloc.jobs.hunt.session import Hunt, HuntSettings
from radioloc.web import guards
from radioloc.web.access import PageSettings
from radioloc.web.server import PageServer

HERE = json.dumps({"x": 1, "y": 2})


@contextlib.contextmanager
def served(position_from="tap", trusted=None, port=0, **settings):
    with (
        PlainHost() as host,
        contextlib.closing(PageServer(PageSettings(port=port, **settings))) as server,
    ):
        hunt = Hunt(host, HuntSettings())
        hunt.position_from = position_from
        server.serve(hunt)
        client = Client(server.links[0], trusted)
        client.hunt, client.server = hunt, server
        yield client


def test_by_default_it_listens_on_loopback_with_no_token():
    with served() as page:
        assert page.link == f"http://127.0.0.1:{page.port}/" and not page.server.invitation()
        assert page.ask("")[0] == 200 and page.sources() == {}
        assert "default-src 'none'" in page.ask("nothing")[2]["Content-Security-Policy"]


def test_any_other_address_needs_a_token_which_outlives_a_restart():
    with served(host="0.0.0.0") as page:
        assert len(page.root) == 24 and "\N{FULL BLOCK}" in page.server.invitation()
        assert page.ask("api/sources")[0] == 200
        for root in ("/", "/" + "a" * 22 + "/", page.root[:-2] + "/"):
            assert page.ask("api/sources", root=root)[0] == 403
            assert page.ask("api/position", HERE, root=root)[0] == 403
        assert page.ask("", Host="other.example")[0] == 403
        with served(host="0.0.0.0") as other:
            assert other.root != page.root
    with served(host="0.0.0.0", port=page.port) as again:
        assert again.root == page.root


def test_other_hosts_and_other_pages_are_refused():
    with served() as page:
        assert page.ask("api/view", Host=f"localhost:{page.port}")[0] == 200
        for host in ("other.example", "localhost.example", "192.0.2.1", "[", ""):
            assert page.ask("api/view", Host=host)[0] in (400, 403)
        for origin in ("http://other.example", "null", "http://127.0.0.1:1"):
            assert page.ask("api/position", HERE, Origin=origin)[0] == 403
        assert page.ask("api/position", HERE, **{"Content-Type": "text/plain"})[0] == 415
        assert page.hunt.whereabouts.place is None
        assert page.ask("api/position", HERE, Origin=page.link.rstrip("/"))[0] == 204
        assert page.hunt.whereabouts.place == (1, 2)


@pytest.mark.parametrize(
    "body",
    ["", "[]", "{", "[" * 1000, '{"x": 1}', '{"x": NaN, "y": 0}', '{"lat": 91, "lon": 0}', b"\xff"],
    ids=range(8),
)
def test_a_bad_position_is_refused(body):
    with served() as page:
        assert page.ask("api/position", body)[0] == 400 and page.hunt.whereabouts.place is None


def test_the_page_can_say_nothing_but_its_position_and_only_when_asked_to():
    with served(position_from="") as page:
        assert page.ask("api/position", HERE)[0] == 400
        routes = page.server._application().router.routes()
        changing = [
            each.resource.canonical for each in routes if each.method not in ("GET", "HEAD")
        ]
        assert changing == ["/api/position"]


def test_requests_past_the_size_or_the_rate_are_refused(monkeypatch, caplog):
    with served() as page:
        large = HERE.ljust(guards.MOST_BODY_BYTES + 1)
        assert page.ask("api/position", large)[0] == 413
        assert page.ask("api/position", iter([large.encode()]))[0] == 413  # of no stated length
        assert page.ask("api/view?find=" + "a" * guards.MOST_LINE_BYTES)[0] == 400
        monkeypatch.setattr(guards, "REQUESTS_PER_S", 0)  # however slowly this computer asks
        assert [page.ask("api/sources")[0] for _ in range(guards.BURST)][-1] == 429
        monkeypatch.undo()
        time.sleep(0.1)
        assert page.ask("api/sources")[0] == 200
    assert "Traceback" not in caplog.text


def test_tls_uses_a_private_certificate_of_its_own():
    program("openssl")
    folder = Path(os.environ["XDG_STATE_HOME"], "radioloc", "page")
    with served(tls=True, trusted=folder / "certificate.pem") as page:
        assert page.link.startswith("https://") and page.sources() == {}
    assert folder.stat().st_mode & 0o077 == 0


def test_only_the_tiles_host_joins_the_policy():
    with served(tiles="https://{s}.tiles.example/{z}/{x}/{y}.png") as page:
        assert "data: https://*.tiles.example;" in page.ask("")[2]["Content-Security-Policy"]
    with pytest.raises(InputError, match="tiles must be"):
        PageSettings(tiles="https://a.example; script-src */{z}")


def test_a_taken_port_is_refused():
    with served() as page, pytest.raises(InputError, match="choose another host or port"):
        PageServer(PageSettings(port=page.port))
