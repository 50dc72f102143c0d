"""Where the page listens, and the secrets of a page that others can reach."""

import fcntl
import ipaddress
import os
import re
import secrets
import socket
import ssl
import struct
import subprocess
import time
from dataclasses import dataclass
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.files import write_atomically
from radioloc.core.settings import Settings, setting

_TOKEN_LASTS_S = 12 * 3600
_CERTIFICATE_DAYS = 365
_SIOCGIFADDR = 0x8915
_TILES = re.compile(r"(https?://)(\{s\}\.)?([\w.-]+(?::\d+)?)/\S*")


@dataclass(frozen=True, kw_only=True)
class PageSettings(Settings):
    """How the page is served."""

    host: str = setting("127.0.0.1", "address to listen on; 0.0.0.0 lets a phone in, with a token")
    port: int = setting(8642, "port to listen on; 0 takes a free one", low=0, high=65535)
    tls: bool = setting(False, "serve HTTPS, which a phone needs before it gives its position")
    certificate: str = setting("", "PEM file of a certificate and its key; else one is made")
    tiles: str = setting("", "map tiles for the browser to fetch, as https://HOST/{z}/{x}/{y}.png")
    tiles_credit: str = setting("", "the credit that the tiles' licence asks for")

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.tiles and not (_TILES.fullmatch(self.tiles) and "{z}" in self.tiles):
            raise InputError("tiles must be like https://HOST/{z}/{x}/{y}.png")

    @property
    def tiles_origin(self) -> str:
        """The one other host that the page may ask for anything, as a browser's policy names it."""
        found = _TILES.fullmatch(self.tiles)
        return f"{found[1]}{'*.' if found[2] else ''}{found[3]}" if found else ""


def listening_socket(settings: PageSettings) -> socket.socket:
    """Bind now, so that a taken port is refused before anything else starts."""
    family = socket.AF_INET6 if ":" in settings.host else socket.AF_INET
    try:
        return socket.create_server((settings.host, settings.port), family=family)
    except (OSError, TypeError, UnicodeError) as error:
        cause = f"cannot listen on {settings.host} port {settings.port}: {error}"
        raise InputError(f"{cause}; choose another host or port") from error


def is_loopback(listener: socket.socket) -> bool:
    """Tell whether only this computer can connect."""
    return ipaddress.ip_address(listener.getsockname()[0]).is_loopback


def reachable_hosts(listener: socket.socket) -> list[str]:
    """List the addresses to put in a link, the likeliest first."""
    address = ipaddress.ip_address(listener.getsockname()[0])
    if not address.is_unspecified:
        return [f"[{address}]" if address.version == 6 else str(address)]
    found = []
    # WiFi interfaces, whose names begin with w, come first: that is where a phone is.
    for _, name in sorted(socket.if_nameindex(), key=lambda each: not each[1].startswith("w")):
        try:
            reply = fcntl.ioctl(listener, _SIOCGIFADDR, struct.pack("256s", name.encode()))
        except OSError:
            continue
        found.append(socket.inet_ntoa(reply[20:24]))
    return [each for each in found if not each.startswith("127.")] or [socket.gethostname()]


def token_for(port: int) -> str:
    """Make a random token, or keep a recent one so that a phone's link outlives a restart."""
    path = _private_folder() / f"token-{port}"
    if path.exists() and 0 <= time.time() - path.stat().st_mtime < _TOKEN_LASTS_S:
        kept = path.read_text(errors="replace")
        if re.fullmatch(r"[\w-]{22}", kept, re.ASCII):
            return kept
    token = secrets.token_urlsafe(16)
    write_atomically(path, token)
    return token


def tls_context(settings: PageSettings) -> ssl.SSLContext | None:
    """Load the user's certificate or our own, if either is asked for."""
    if not (settings.tls or settings.certificate):
        return None
    path = Path(settings.certificate).expanduser() if settings.certificate else _own_certificate()
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    try:
        context.load_cert_chain(path, password="")
    except OSError as error:
        cause = "must be a PEM file that holds a certificate and its unlocked key"
        raise InputError(cause, path) from error
    return context


def _own_certificate() -> Path:
    """Keep one, so that the browser's warning has to be accepted only once."""
    path = _private_folder() / "certificate.pem"
    if path.exists() and time.time() - path.stat().st_mtime < (_CERTIFICATE_DAYS - 1) * 86400:
        return path
    command = f"openssl req -x509 -newkey rsa:2048 -nodes -keyout - -days {_CERTIFICATE_DAYS}"
    names = ["-subj", "/CN=radioloc", "-addext", "subjectAltName=DNS:localhost,IP:127.0.0.1"]
    try:
        made = subprocess.run([*command.split(), *names], capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        raise InputError("tls needs the program openssl, or a certificate") from error
    write_atomically(path, made.stdout)
    return path


def _private_folder() -> Path:
    state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
    folder = state / "radioloc" / "page"
    folder.mkdir(mode=0o700, parents=True, exist_ok=True)
    return folder
