"""A link: where a host is, how to know it, and the token that it asks for."""

import base64
import re
import secrets
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from voxglow.errors import VoxglowError

Service: TypeAlias = Literal["review", "run"]

# A link that has been through `pathlib` has lost a slash, and on Windows the rest are turned.
_START = re.compile(r"""[\s<"'\u2018\u201c\ufeff\u200b]*voxglow:[/\\]""", re.IGNORECASE)
_END = re.compile(r":[0-9]+[/\\](review|run)[/\\][a-z0-9]{52}[/\\]", re.IGNORECASE)
_LINK = re.compile(
    r"/?(?:\[([0-9a-f:.]{2,45})\]|([a-z0-9._-]{1,253})):([0-9]{1,5})"
    r"/(review|run)/([a-z0-9]{52})/([a-z0-9]{32})"
    r"""[/>"'\u2019\u201d.,;)]*"""
)


@dataclass(frozen=True)
class Link:
    host: str
    port: int
    service: Service
    fingerprint: str  # of the host's certificate
    token: str = field(repr=False)

    def __str__(self) -> str:
        return f"voxglow://{self.address}/{self.service}/{self.fingerprint}/{self.token}"

    @property
    def address(self) -> str:
        """The part that is no secret, for messages."""
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"


def is_link(text: object) -> bool:
    """Also one whose start is spoilt: taken for a file's name, its token would be printed."""
    return bool(_START.match(str(text)) or _END.search(str(text)))


def parse_link(text: object, service: Service) -> Link:
    """Takes a link as mail and chat leave it: wrapped, quoted, or at the end of a sentence."""
    start = _START.match(str(text))
    rest = str(text)[start.end() :] if start else ""
    found = _LINK.fullmatch(re.sub(r"[\s\u200b\u00ad]", "", rest).replace("\\", "/").lower())
    if not found or not 0 < int(found[3]) < 2**16:
        raise VoxglowError(
            "That is not a whole Voxglow link. Copy all of the line that the host printed, "
            "from voxglow:// to its end."
        )
    if found[4] != service:
        command = "live --from" if found[4] == "run" else "join"
        raise VoxglowError(f"That link is to a {found[4]}. Open it with `voxglow {command} LINK`.")
    return Link(found[1] or found[2], int(found[3]), service, found[5], found[6])


def new_token() -> str:
    return spell(secrets.token_bytes(20))


def spell(data: bytes) -> str:
    """In letters and digits alone, which no shell or chat program takes for markup."""
    return base64.b32encode(data).decode().rstrip("=").lower()
