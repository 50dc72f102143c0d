"""Cutting a byte stream into frames, however it is split and whatever lies between them."""

from abc import ABC, abstractmethod
from typing import Generic, TypeVar

Frame = TypeVar("Frame")
INCOMPLETE = 0
GARBAGE = -1
MAX_GARBAGE_BYTES = 2**20  # in a row; past this, a stream is taken to hold no more frames


class Splitter(ABC, Generic[Frame]):
    """Holds at most one unfinished frame, so a protocol's limit on length bounds the memory."""

    def __init__(self) -> None:
        self._unread = b""
        self.skipped_bytes = 0
        self.skipped_since_frame = 0

    @property
    def pending_bytes(self) -> int:
        """How much of an unfinished frame has arrived."""
        return len(self._unread)

    def feed(self, data: bytes) -> list[Frame]:
        """Return the frames that these bytes complete."""
        return self._split(self._unread + data, is_final=False)

    def flush(self) -> list[Frame]:
        """Give up on the unfinished frame, and return any whole ones that it was hiding."""
        return self._split(self._unread, is_final=True)

    def _split(self, data: bytes, is_final: bool) -> list[Frame]:
        frames: list[Frame] = []
        start = 0
        while start < len(data):
            length = self._take(data, start, frames)
            if length > 0:
                start += length
                self.skipped_since_frame = 0
            elif length == INCOMPLETE and not is_final:
                break
            else:
                start += 1
                self.skipped_bytes += 1
                self.skipped_since_frame += 1
        self._unread = data[start:]
        return frames

    @abstractmethod
    def _take(self, data: bytes, start: int, frames: list[Frame]) -> int:
        """Append the frame at `start` and return its length, or INCOMPLETE, or GARBAGE."""
