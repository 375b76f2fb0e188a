"""Who may come into a session, and how fast they may speak."""

import asyncio
import time

from voxglow.net.links import new_token
from voxglow.net.protocol import Role
from voxglow.net.server import look_up

MESSAGES_PER_S = 300.0  # a drag in a headset, with poses, makes about 150
BURST = 600.0
BYTES_A_MESSAGE = 4096  # a larger one counts as several


class Tokens:
    """A link's token gives a role. Whoever shows one gets their own, to come back with."""

    def __init__(self) -> None:
        self.personal: dict[int, str] = {}
        self.renew()

    def renew(self) -> None:
        self.of_links: dict[Role, str] = {"editor": new_token(), "viewer": new_token()}

    def issue(self, person: int) -> str:
        return self.personal.setdefault(person, new_token())

    def meaning(self, token: str) -> Role | int | None:
        known: dict[str, Role | int] = {own: person for person, own in self.personal.items()}
        return look_up(token, known | {shared: role for role, shared in self.of_links.items()})


class Throttle:
    """Reading a flood slowly holds up its sender alone, and needs no guess at who is to blame."""

    def __init__(self) -> None:
        self._credit, self._at_s = BURST, time.monotonic()

    async def spend(self, messages: float) -> None:
        now_s = time.monotonic()
        self._credit = min(self._credit + (now_s - self._at_s) * MESSAGES_PER_S, BURST) - messages
        self._at_s = now_s
        await asyncio.sleep(max(-self._credit / MESSAGES_PER_S, 0))  # even at 0, others get a turn
