"""A bag's topics and messages. Whatever is wrong with the bag comes out as an InputError."""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from rosbags import rosbag1, rosbag2
from rosbags.typesys import Stores, get_types_from_idl, get_types_from_msg, get_typestore

from radioloc.core.errors import InputError
from radioloc.core.structured import read_yaml
from radioloc.core.text import MIB

MOST_MESSAGES = 20_000_000  # on one topic
MOST_DEFINITION_BYTES = 64 * 1024


class Bag:
    """An open bag. `types` and `counts` give each topic's message type and number of messages."""

    def __init__(self, path: str | Path, readers: list[Any]) -> None:
        self.path, self._readers = path, readers
        self.types: dict[str, str] = {}
        self.counts: dict[str, int] = {}
        self.definitions: dict[str, str] = {}  # of each topic's message, where the bag holds it
        for connection in (each for reader in readers for each in reader.connections):
            if connection.msgcount:
                topic = "/" + connection.topic.lstrip("/")
                self.types[topic] = connection.msgtype.rpartition("/")[2]
                self.definitions[topic] = connection.msgdef.data
                self.counts[topic] = self.counts.get(topic, 0) + connection.msgcount

    def messages(self, topic: str) -> Iterator[tuple[float, Any]]:
        """Yield when each message was recorded, in seconds, and the message."""
        if self.counts.get(topic, 0) > MOST_MESSAGES:
            raise InputError(f"has more than {MOST_MESSAGES} messages", self.path, topic)
        for reader in self._readers:
            wanted = [each for each in reader.connections if each.topic.lstrip("/") == topic[1:]]
            with _faults_refused(self.path, topic):
                is_ros1 = isinstance(reader, rosbag1.Reader)
                for connection, time_ns, raw in reader.messages(wanted) if wanted else ():
                    types = _types(connection.msgtype, connection.msgdef.data, is_ros1)
                    decode = types.deserialize_ros1 if is_ros1 else types.deserialize_cdr
                    yield time_ns / 10**9, decode(raw, connection.msgtype)

    def listing(self) -> str:
        """Say which topics there are, to end a message."""
        topics = [f"{topic} ({kind})" for topic, kind in sorted(self.types.items())]
        return "its topics are " + (", ".join(topics[:20] + ["..."] * (len(topics) > 20)) or "none")


@contextmanager
def open_bag(path: str | Path) -> Iterator[Bag]:
    """Open a bag's folder, its `metadata.yaml`, or one `.mcap`, `.db3` or `.bag` file."""
    place = Path(path).parent if Path(path).name == "metadata.yaml" else Path(path)
    parts = [place]
    if (place / "metadata.yaml").is_file():
        read_yaml(place / "metadata.yaml", 4 * MIB)  # for its limits on size and nesting
    elif place.is_dir():  # a recorder that is killed writes no metadata
        parts = sorted([*place.glob("*.mcap"), *place.glob("*.db3"), *place.glob("*.bag")])
    if not parts:
        raise InputError("is a folder, and holds no bag; name the files in it instead", path)
    with ExitStack() as stack:
        with _faults_refused(path, ""):
            bag = Bag(path, [stack.enter_context(_reader(part)) for part in parts])
        yield bag


def stamp_s(header: Any) -> float:
    """Return a header's time. It is 0 where the publisher left it unset."""
    return (header.stamp.sec * 10**9 + header.stamp.nanosec) / 10**9


def _reader(part: Path) -> Any:
    if part.is_file():
        with part.open("rb") as stream:
            if stream.read(9) == b"#ROSBAG V":
                return rosbag1.Reader(part)
    return rosbag2.Reader(part)


@cache
def _standard_types() -> Any:
    return get_typestore(Stores.ROS2_JAZZY)  # the messages that we read are the same in all


@lru_cache(maxsize=64)
def _types(name: str, definition: str, is_ros1: bool) -> Any:
    """Return a store that knows a message: the standard one, or one from the bag's own text."""
    if not is_ros1 and name in _standard_types().fielddefs:
        return _standard_types()
    if not definition:
        raise ValueError(f"it holds no definition of {name}, as bags before Iron do not")
    if len(definition) > MOST_DEFINITION_BYTES:
        raise ValueError(f"the definition of {name} is over the limit of 64 KiB")
    store, rule = get_typestore(Stores.EMPTY), "=" * 80 + "\n"
    found = {} if definition.startswith(f"{rule}IDL: ") else get_types_from_msg(definition, name)
    for part in [] if found else definition.split(rule)[1:]:
        found |= get_types_from_idl(part.partition("\n")[2])
    store.register(found)
    return store


@contextmanager
def _faults_refused(path: str | Path, place: str) -> Iterator[None]:
    try:
        yield
    except Exception as error:  # damage surfaces from SQLite, zstd, lz4, struct and more
        cause = f"the bag cannot be read: {str(error).rstrip('.') or type(error).__name__}"
        if "index" in cause:
            cause += "; if it is of ROS 1 and its recorder was killed, `rosbag reindex` mends it"
        elif "magic" in cause:
            cause += "; if its recorder was killed, `mcap recover` mends it"
        raise InputError(cause, path, place) from error
