"""A digest of what a probe request says about its sender's hardware.

After Vanhoef et al., "Why MAC Address Randomization is not Enough". Only elements that list
capabilities take part. So the digest holds no network name, channel or serial number, and it is
the same for every device of one model and software version.
"""

import functools
import hashlib

_RATES, _HT, _MORE_RATES, _EXTENDED, _VHT, _EXTENSION = 1, 45, 50, 127, 191, 255
_CAPABILITIES = {_RATES, _HT, _MORE_RATES, _EXTENDED, _VHT}
_HE, _EHT = b"\x23", b"\x6c"
_INTERWORKING_BIT = 1 << 31  # phones switch it with their Passpoint state


@functools.lru_cache(maxsize=1024)
def _digest(capabilities: bytes) -> str:
    return "f" + hashlib.blake2s(capabilities, digest_size=4).hexdigest()


def fingerprint(elements: bytes) -> str:
    """Digest the capability elements of a probe request's body, in their order."""
    kept = []
    start, size = 0, len(elements)
    while start + 2 <= size:
        kind, end = elements[start], start + 2 + elements[start + 1]
        if end > size:
            break
        if kind == _EXTENDED:
            bits = int.from_bytes(elements[start + 2 : end], "little") & ~_INTERWORKING_BIT
            kept.append(elements[start : start + 2] + bits.to_bytes(end - start - 2, "little"))
        elif kind in _CAPABILITIES or (
            kind == _EXTENSION and elements.startswith((_HE, _EHT), start + 2, end)
        ):
            kept.append(elements[start:end])
        start = end
    return _digest(b"".join(kept))
