"""A live run on several machines: one analyses and serves, and displays attach to it."""

import math
import time
from collections import deque
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from threading import Event
from typing import Self

from msgspec import msgpack

from voxglow.app.news import Alignment, Anatomy, News, decode_news, encode_news
from voxglow.errors import VoxglowError, warn
from voxglow.net.bulletin import Bulletin, read_bulletin
from voxglow.net.line import Network, decode
from voxglow.net.links import parse_link
from voxglow.scene.fields import Number
from voxglow.signal.messages import Alarm, Failed, Map, Ready, Sample, Started, is_last

_TOPICS: dict[type, str] = {Anatomy: "anatomy", Alignment: "alignment", Map: "map"}  # newest only
_GREETING = msgpack.Decoder(tuple[bool, Number])  # has_anatomy, and the time of day


class MapServer:
    """Serves a run at `link`. `has_anatomy` promises displays an Anatomy and an Alignment.

    A display that comes late gets those, the present run's messages and its newest map. One that
    comes back gets all that it missed, but for stale maps. Leaving waits a little for it.
    """

    def __init__(self, listen: str | None = None, has_anatomy: bool = False) -> None:
        self._bulletin = Bulletin(listen, lambda: msgpack.encode((has_anatomy, time.time())))
        self.link = str(self._bulletin.link)
        self.local = self._bulletin.local  # only this machine can attach
        self._packer = ThreadPoolExecutor(max_workers=1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._packer.shutdown()
        self._bulletin.close()

    def publish(self, news: News) -> None:
        """Never waits."""
        self._packer.submit(self._add, news).add_done_callback(_report)

    def _add(self, news: News) -> None:
        topic = _TOPICS.get(type(news), "")
        lasting = isinstance(news, Anatomy | Alignment | Ready)
        self._bulletin.add(encode_news(news), topic, lasting, opens=isinstance(news, Started))


class LinkedRun:
    """Another machine's run, polled like a Worker. Entering raises if it cannot be reached.

    Times of day are by this machine's clock, and no folder is named. A drop raises the alarm
    "link" until the link is back. Finished or Failed always comes, though an anatomy may follow.
    """

    def __init__(self, link: object) -> None:
        self._link = parse_link(link, "run")
        self.has_anatomy = False
        self._inbox: deque[News] = deque()
        self._answered = Event()
        self._ahead_s = math.inf  # this machine's clock, of the other's
        self._greeted = self._lost = self._ended = self._closed = False
        self._failure = "The analysis machine has stopped serving. Look there for the cause."

    def __enter__(self) -> Self:
        self._network = Network()
        self._network.call(lambda: self._network.spawn(self._read()))
        try:
            self._answered.wait()
            if not self._greeted:
                raise VoxglowError(self._failure)
        except BaseException:
            self.__exit__()
            raise
        return self

    def __exit__(self, *_: object) -> None:
        self._network.close()

    @property
    def closed(self) -> bool:
        """Nothing more will come."""
        return self._closed and not self._inbox

    def poll(self) -> list[News]:
        """What has come since the last call, in order. Never waits."""
        return [self._inbox.popleft() for _ in range(len(self._inbox))]

    async def _read(self) -> None:
        try:
            await read_bulletin(self._link, self._greet, self._take, self._drop)
        except VoxglowError as error:
            self._failure = str(error)
        except Exception as error:  # or the display would wait for ever
            self._failure = f"The link to the analysis failed with {error!r}. Please report this."
        finally:
            self._answered.set()
        if not self._ended:
            self._inbox.append(Failed(self._failure))
        self._closed = True

    def _greet(self, greeting: bytes) -> None:
        self.has_anatomy, their_time_s = decode(greeting, _GREETING)
        self._ahead_s = min(self._ahead_s, time.time() - their_time_s)  # the least delayed
        self._greeted = True
        self._answered.set()
        if self._lost:
            self._lost = False
            self._inbox.append(Alarm("link", "The link to the analysis is back.", False))

    def _drop(self) -> None:
        self._lost = True
        self._inbox.append(Alarm("link", "The link to the analysis is lost. Calling again.", True))

    def _take(self, data: bytes) -> None:
        news = decode_news(data)
        if isinstance(news, Started):
            news = replace(news, began_s=news.began_s + self._ahead_s)
        elif isinstance(news, Sample | Map):
            news = replace(news, arrived_s=news.arrived_s + self._ahead_s)
        self._ended |= not isinstance(news, Anatomy | Alignment) and is_last(news)
        self._inbox.append(news)


def _report(sent: Future[None]) -> None:
    if error := sent.exception():
        warn(f"A message could not be served to the displays ({error!r}). Please report this.")
