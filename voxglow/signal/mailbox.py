"""Messages on their way from one thread to another."""

from threading import Condition

from voxglow.signal.messages import Map, Message


class Mailbox:
    """A queue that never makes its writer wait. Of the maps, it keeps only the newest few."""

    def __init__(self, max_maps: int) -> None:
        self._max_maps = max_maps
        self._messages: list[Message] = []
        self._maps: list[Map] = []
        self._changed = Condition()

    def put(self, message: Message) -> None:
        with self._changed:
            self._messages.append(message)
            if isinstance(message, Map):
                self._maps.append(message)
            if len(self._maps) > self._max_maps:
                stale, at = self._maps.pop(0), -1
                while self._messages[at] is not stale:
                    at -= 1
                del self._messages[at]
            self._changed.notify()

    def take(self, wait: bool = False) -> list[Message]:
        with self._changed:
            self._changed.wait_for(lambda: self._messages or not wait)
            messages, self._messages, self._maps = self._messages, [], []
        return messages
