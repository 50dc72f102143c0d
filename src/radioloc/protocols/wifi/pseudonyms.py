"""Keyed pseudonyms in place of WiFi addresses."""

import functools
import hashlib
import logging
import os
import re
import secrets
import tempfile
from dataclasses import dataclass
from pathlib import Path

from radioloc.core.errors import InputError
from radioloc.core.settings import Settings, setting

_log = logging.getLogger(__name__)
_KEY_BYTES = range(16, 4097)


@dataclass(frozen=True, kw_only=True)
class PrivacySettings(Settings):
    """How WiFi addresses are named."""

    target: tuple[str, ...] = setting((), "WiFi address that is kept rather than replaced")
    key_file: str = setting(
        "", "file of the secret behind WiFi pseudonyms, for sniffers to share; else this user's own"
    )
    pseudonyms: bool = setting(True, "replace WiFi addresses with keyed pseudonyms")


def parse_address(text: str) -> bytes | None:
    """Read a MAC address in any usual spelling."""
    digits = re.sub(r"[:.\-]", "", text.strip())
    return bytes.fromhex(digits) if re.fullmatch(r"[0-9A-Fa-f]{12}", digits) else None


class Pseudonyms:
    """Names addresses. Without the key, a name cannot be traced back or linked to another key's."""

    def __init__(self, settings: PrivacySettings) -> None:
        self._targets = {_target_address(text) for text in settings.target}
        self._key = None
        if settings.pseudonyms:
            self._key = _read_key(Path(settings.key_file)) if settings.key_file else _own_key()
        self.name = functools.lru_cache(maxsize=16_384)(self._name)

    def name_of_text(self, text: str) -> str:
        """Name an address that is spelt out. Text that is no address stays as it is."""
        address = parse_address(text)
        return text if address is None else self.name(address)

    def _name(self, address: bytes) -> str:
        if self._key is None or address in self._targets:
            return address.hex(":")
        # The prefix stops a spreadsheet from taking the digits for a number.
        return "w" + hashlib.blake2s(address, key=self._key, digest_size=6).hexdigest()


def _target_address(text: str) -> bytes:
    address = parse_address(text)
    if address is None:
        raise InputError(f"target must be an address such as 02:00:5e:10:00:01, not {text!r}")
    return address


def _read_key(path: Path) -> bytes:
    try:
        with path.expanduser().open("rb") as stream:
            secret = stream.read(_KEY_BYTES.stop).strip()
    except OSError as error:
        raise InputError(f"the key cannot be read: {error.strerror}", path) from error
    if len(secret) not in _KEY_BYTES:
        cause = "a key is 16 to 4096 bytes; make one with: openssl rand -hex 32 > FILE"
        raise InputError(cause, path)
    return hashlib.blake2s(secret).digest()


def _own_key() -> bytes:
    """Keep one key for each user, so that names agree between files, runs and nodes."""
    try:
        state = Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state")
        path = state / "radioloc" / "pseudonym.key"
        if not path.exists():
            _create_key(path)
    except (OSError, RuntimeError):
        return _passing_key()
    return _read_key(path)


def _create_key(path: Path) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    with tempfile.NamedTemporaryFile("w", dir=path.parent) as draft:  # readable by its owner only
        print(secrets.token_hex(32), file=draft, flush=True)
        os.fsync(draft.fileno())
        try:
            os.link(draft.name, path)
        except FileExistsError:  # another process was first, and both must use its key
            return


@functools.cache
def _passing_key() -> bytes:
    _log.warning("no pseudonym key can be saved, so names last for this run only; set key_file")
    return secrets.token_bytes(32)
