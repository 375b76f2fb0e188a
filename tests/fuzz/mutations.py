"""Seeded damage to valid input: to its bytes, its words, or its tree of values."""

import copy
import os
import random
import re

# VOXGLOW_FUZZ=100 tries a hundred times as many inputs, the usual ones first.
_EFFORT = float(os.environ.get("VOXGLOW_FUZZ", "1"))

_BYTES = [b"\0", b"\xff", b"\x7f", b"\x80", b"\0\0\0\0", b"\xff\xff\xff\xff", b"\xff\xff\xff\x7f"]
_BYTES += [b"\x7f\xff", b"\xff\x7f", b"\0\0\xc0\x7f", b"\0\0\x80\x7f", b"\0\0\0\x40", b"9", b"-"]
_WORDS = [*"\t\n,;|\"'#-.:e ", "", "0", "-1", "1e308", "-1e308", "1e-320", "9" * 400, "nan", "inf"]
_WORDS += ["n/a", "1,000", "1.000", "\x1b[2J", "\x85", "\u2028", "é", "脳", "\u0663", "²", "\\"]
_VALUES = [None, True, 0, -1, 1, 2, 2**31, 2**63, 0.5, -0.0, 1e-320, 1e-30, 1e30, 1e308, -1e308]
_VALUES += [float("nan"), float("inf"), "", "a", "..", "+", "#", "\0", "\x1b[2J", "é" * 5000]
_VALUES += [[], {}, [[]], [0, 0, 0], [[0] * 4] * 4, {"a": {}}]


def mutants(mutate, seeds, count):
    for number in range(int(count * _EFFORT)):
        chance = random.Random(number)
        mutant = chance.choice(seeds)
        for _ in range(chance.choice([1, 1, 2, 4])):
            mutant = mutate(mutant, chance)
        yield mutant


def in_bytes(data, chance, reach=None):
    """Mostly in place, since all that follows a shift is refused alike."""
    at, new = chance.randint(0, min(len(data), reach or len(data))), chance.choice(_BYTES)
    match chance.randrange(10):
        case 0:
            return data[:at]
        case 1:
            return data[:at] + new + data[at:]
        case 2 | 3 | 4:
            new = chance.randbytes(1)
    return data[:at] + new + data[at + len(new) :]


def in_words(text, chance):
    words = re.split(r"([\s,;:]+)", text)
    start = chance.randrange(len(words))
    end = start + chance.choice([0, 1, 1, 1, 7])
    words[start:end] = chance.choice([[chance.choice(_WORDS)]] * 3 + [words[start:end] * 2, []])
    return "".join(words)


def in_tree(tree, chance, more=()):
    root = [copy.deepcopy(tree)]
    places = list(_places(root))
    holder, key = chance.choice(places)
    match chance.randrange(6):
        case 0 if holder is not root:
            del holder[key]
        case 1:
            other, its_key = chance.choice(places)
            holder[key] = copy.deepcopy(other[its_key])
        case _:
            holder[key] = copy.deepcopy(chance.choice([*_VALUES, *more]))
    return root[0]


def _places(node):
    for key in node if isinstance(node, dict) else range(len(node)):
        yield node, key
        if isinstance(node[key], dict | list):
            yield from _places(node[key])
