"""Taking messages faster than the executor hands them out, and counting those that overflow."""

import time
from collections import defaultdict, deque
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from rclpy.serialization import deserialize_message

from radioloc.core.errors import InputError
from radioloc.ros.base import BaseNode, best_effort

try:
    from rclpy.event_handler import SubscriptionEventCallbacks, UnsupportedEventTypeError
except ImportError:  # Humble
    from rclpy.qos_event import SubscriptionEventCallbacks, UnsupportedEventTypeError

# Serialised messages, each with the node's time at its arrival.
Arrivals = list[tuple[bytes, float]]

_DDS_DEPTH = 4_000
_MOST_WAIT_S = 2.0
_MOST_BYTES = 64 * 2**20
_MOST_IN_A_TURN = 1_000  # then the node's other callbacks get theirs
_REST_S = 0.01
_ADVICE = "more come than can be read; put more readings in each"


class _Letter(NamedTuple):
    raw: bytes
    wall_s: float
    node_s: float
    callback: Callable[[Arrivals], Any]


class Inbox:
    """A queue in front of busy subscriptions, which hands messages over many at a time.

    DDS overwrites what a slow subscriber has not taken, and tells nobody. Taking messages
    undecoded is cheap enough to keep ahead of it, so that every drop is ours, and is reported.
    """

    def __init__(self, node: BaseNode) -> None:
        self._node = node
        self._queue: deque[_Letter] = deque()
        self._bytes = 0
        self._rested_s = 0.0
        self._more = node.create_guard_condition(self._take_turn)

    def subscribe(
        self, message_type: type, topic: str, callback: Callable[[Arrivals], Any]
    ) -> None:
        """Subscribe best-effort. What the callback raises becomes a fault."""

        def receive(raw: bytes) -> None:
            self._node.check_clock()
            wall_s, node_s = time.monotonic(), self._node.now_s()
            if wall_s < self._rested_s and not self._queue:
                time.sleep(self._rested_s - wall_s)  # a turn costs much the same for 1 or 100
            waiting = [raw, *_take_all(subscription)]
            if len(waiting) >= _DDS_DEPTH:
                self._node.health.fault("dropped old messages", _ADVICE)
            for taken in waiting:
                self._queue.append(_Letter(taken, wall_s, node_s, callback))
                self._bytes += len(taken)
            self._take_turn()

        create = partial(self._node.create_subscription, raw=True)
        arguments = (message_type, topic, receive, best_effort(_DDS_DEPTH))
        try:
            events = SubscriptionEventCallbacks(message_lost=self._on_lost)
            subscription = create(*arguments, event_callbacks=events)
        except UnsupportedEventTypeError:
            subscription = create(*arguments)

    def _on_lost(self, event: Any) -> None:
        self._node.health.dropped("messages lost on the way", event.total_count_change)

    def _take_turn(self) -> None:
        self._shed()
        arrivals: dict[Callable[[Arrivals], Any], Arrivals] = defaultdict(list)
        for _ in range(min(len(self._queue), _MOST_IN_A_TURN)):
            letter = self._next()
            arrivals[letter.callback].append((letter.raw, letter.node_s))
        for callback, messages in arrivals.items():
            try:
                callback(messages)
            except InputError as error:
                self._node.health.dropped("unusable messages", len(messages), str(error))
            except Exception as error:
                self._node.report_failure(error)
        self._rested_s = time.monotonic() + _REST_S
        if self._queue:
            self._more.trigger()

    def _next(self) -> _Letter:
        self._bytes -= len(self._queue[0].raw)
        return self._queue.popleft()

    def _shed(self) -> None:
        oldest_s, count = time.monotonic() - _MOST_WAIT_S, len(self._queue)
        while len(self._queue) > 1 and (
            self._queue[0].wall_s < oldest_s or self._bytes > _MOST_BYTES
        ):
            self._next()
        self._node.health.dropped("old messages", count - len(self._queue), _ADVICE)


def decoded(raw: bytes, message_type: type) -> Any:
    """Deserialise a message, or raise InputError."""
    try:
        return deserialize_message(raw, message_type)
    except (RuntimeError, ValueError) as error:  # such as a frame_id that is not UTF-8
        raise InputError(f"not a valid {message_type.__name__}") from error


def _take_all(subscription: Any) -> list[bytes]:
    taken: list[bytes] = []
    with subscription.handle:
        while len(taken) < _DDS_DEPTH:
            found = subscription.handle.take_message(subscription.msg_type, True)
            if found is None:
                break
            taken.append(found[0])
    return taken
