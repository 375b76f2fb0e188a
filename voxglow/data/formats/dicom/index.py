"""Finds where a DICOM file's attributes lie, and has pydicom decode only those that are asked for.

pydicom's own reader makes an object for each of a file's hundreds, which for a volume of slice
files takes a good part of a TR. This stands in for its Dataset, for whole little-endian files.
"""

import struct
from functools import cache, lru_cache
from typing import Any, NamedTuple, TypeAlias

from pydicom import datadict, uid
from pydicom.dataelem import RawDataElement
from pydicom.tag import BaseTag
from pydicom.values import convert_value

_EXPLICIT, _IMPLICIT = struct.Struct("<HH2sH").unpack_from, struct.Struct("<HHI").unpack_from
_LENGTH = struct.Struct("<I").unpack_from
_LONG = frozenset(b"OB OD OF OL OV OW SQ SV UC UN UR UT UV".split())
_SHORT = frozenset(b"AE AS AT CS DA DS DT FD FL IS LO LT PN SH SL SS ST TM UI UL US".split())
_UNDEFINED = 0xFFFFFFFF
_ITEM, _ITEM_END, _SEQUENCE_END = 0xFFFEE000, 0xFFFEE00D, 0xFFFEE0DD
_FIRST_PIXEL_TAG, _PIXEL_DATA = 0x7FE00008, 0x7FE00010
_AFTER_META = 0x00030000
_META_START = 132
_REMEMBERED_BYTES = 256

# Its type, where its value starts, its length, and its items if they had to be walked.
_Entry: TypeAlias = tuple[bytes | None, int, int, "list[Index] | None"]


class Extent(NamedTuple):
    value_tell: int
    length: int


class Index:
    file_meta: "Index"

    def __init__(self, data: bytes, at: int, end: int, explicit: bool, last_tag: int = _ITEM_END):
        """Reads to `end`, the end of an item, or the start of the value of `last_tag` or later."""
        self._data = data
        self._entries: dict[int, _Entry] = {}
        self._values: dict[int, Any] = {}
        while at < end:
            start, kind = at, None
            if explicit:
                group, element, kind, length = _EXPLICIT(data, at)
                if kind in _LONG:
                    at += 4
                    (length,) = _LENGTH(data, at + 4)
                elif kind not in _SHORT and group != 0xFFFE and group << 16 < last_tag:
                    raise ValueError("an attribute has no type")
            else:
                group, element, length = _IMPLICIT(data, at)
            at += 8
            tag = group << 16 | element
            if tag >= last_tag:
                self._entries[tag] = kind, at, length, None
                at = at if tag == _ITEM_END else start
                break
            if length == _UNDEFINED:
                items, after = _items(data, at, len(data), explicit and kind != b"UN")
                self._entries[tag], at = (b"SQ", at, length, items), after
            else:
                self._entries[tag] = kind, at, length, None
                at += length
        self.end = at

    def __contains__(self, keyword: str) -> bool:
        return _tag(keyword) in self._entries

    def __len__(self) -> int:
        return len(self._entries)

    def __getattr__(self, keyword: str) -> Any:
        if keyword not in self:
            raise AttributeError(keyword)
        return self.get(keyword)

    def get(self, keyword: str, default: Any = None) -> Any:
        tag = _tag(keyword)
        return self._value(tag) if tag in self._entries else default

    def get_item(self, keyword: str, keep_deferred: bool) -> Extent:
        return Extent(*self._entries[_tag(keyword)][1:3])

    def private(self, group: int, creator: str, offset: int) -> Any:
        first = group << 16
        for block in sorted(tag - first for tag in self._entries if 0x10 <= tag - first <= 0xFF):
            _, at, length, _ = self._entries[first | block]
            if self._data[at : at + length].rstrip(b" \0") == creator.encode():
                tag = first | block << 8 | offset
                return self._value(tag, creator) if tag in self._entries else None
        return None

    def _value(self, tag: int, creator: str | None = None) -> Any:
        if tag not in self._values:
            stated, at, length, items = self._entries[tag]
            kind = stated.decode() if stated and stated != b"UN" else _known_kind(tag, creator)
            if tag == _PIXEL_DATA:
                return self._data[at : at + length]
            if kind != "SQ":
                decode = _remembered if length <= _REMEMBERED_BYTES else _decoded
                self._values[tag] = decode(kind, self._data[at : at + length])
            elif items is None:
                self._values[tag] = _items(self._data, at, at + length, stated == b"SQ")[0]
            else:
                self._values[tag] = items
        return self._values[tag]


def index_of(data: bytes, is_whole: bool) -> Index | None:
    """`data` is a file or its start. None if that is unusual, damaged or ends before its pixels."""
    if data[128:_META_START] != b"DICM":
        return None
    try:
        meta = Index(data, _META_START, len(data), True, _AFTER_META)
        syntax = uid.UID(meta.TransferSyntaxUID)
        if not syntax.is_little_endian or syntax.is_deflated:
            return None
        index = Index(data, meta.end, len(data), not syntax.is_implicit_VR, _FIRST_PIXEL_TAG)
    except (AttributeError, RecursionError, TypeError, ValueError, struct.error):
        return None
    is_closed = is_whole and data[-8:] == b"\xfe\xff\xdd\xe0\0\0\0\0"
    if "PixelData" not in index or (syntax.is_encapsulated and not is_closed):
        return None
    index.file_meta = meta
    return index


def _items(data: bytes, at: int, end: int, explicit: bool) -> tuple[list[Index], int]:
    items = []
    while at < end:
        group, element, length = _IMPLICIT(data, at)
        at, tag = at + 8, group << 16 | element
        if tag == _SEQUENCE_END:
            break
        if tag != _ITEM:
            raise ValueError("a sequence holds no items")
        items.append(Index(data, at, end if length == _UNDEFINED else at + length, explicit))
        at = items[-1].end
    return items, at


@cache
def _tag(keyword: str) -> int:
    return datadict.tag_for_keyword(keyword) or -1


@lru_cache(maxsize=1024)
def _known_kind(tag: int, creator: str | None) -> str:
    try:
        kind = (
            datadict.private_dictionary_VR(tag, creator) if creator else datadict.dictionary_VR(tag)
        )
    except KeyError:
        return "UN"
    return kind[:2]  # of "US or SS" and the like


def _decoded(kind: str, raw: bytes) -> Any:
    return convert_value(kind, RawDataElement(BaseTag(0), kind, len(raw), raw, 0, False, True))


_remembered = lru_cache(maxsize=1024)(_decoded)  # most values are the same in a series' every file
