"""What a CalculiX deck says that its results leave out: sets, kinds of element, and kinds of step.

CalculiX has judged the deck already, so whatever cannot be understood here is passed over.
"""

import os
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from ssi.solvers.readers.results import BUCKLING, HARMONIC, MODAL, NON_LINEAR, STATIC, TRANSIENT
from ssi.solvers.readers.tokens import is_identifier
from ssi.tables.source import read_text

_PROCEDURES = {
    **dict.fromkeys(
        ("STATIC", "COUPLEDTEMPERATURE-DISPLACEMENT", "UNCOUPLEDTEMPERATURE-DISPLACEMENT"), STATIC
    ),
    **dict.fromkeys(("DYNAMIC", "MODALDYNAMIC"), TRANSIENT),
    **dict.fromkeys(("FREQUENCY", "COMPLEXFREQUENCY", "GREEN"), MODAL),
    **{"VISCO": NON_LINEAR, "BUCKLE": BUCKLING, "STEADYSTATEDYNAMICS": HARMONIC},
}
_NON_LINEAR = ("PLASTIC", "DEFORMATIONPLASTICITY", "HYPERELASTIC", "HYPERFOAM", "CREEP", "CONTACTPAIR", "GAP")
_PRINTED = {"S": ["stresses"], "U": ["displacements"], "RF": ["forces", "total force"]}
_INCLUDE = re.compile(r'^[ \t]*\*[ \t]*INCLUDE[ \t]*,[ \t]*INPUT[ \t]*=[ \t]*"?([^"\n]+).*', re.I | re.M)
_CARD = re.compile(r"^\*(?!\*)(.*)\n?", re.MULTILINE)
_ZERO = re.compile(r"[-+]?[0.]*([ED].*)?")
_MOST_INCLUDES, _LARGEST_RANGE = 1000, 20_000_000


@dataclass
class Step:
    """`prints` are the titles and sets of the tables that it asks for.

    `kept_loads` are those of earlier steps that still act: each a keyword, a place and a direction.
    """

    procedure: str = ""
    analysis: str = ""
    prints: set[tuple[str, str]] = field(default_factory=set)
    kept_loads: set[tuple[str, ...]] = field(default_factory=set)
    own_loads: set[tuple[str, ...]] = field(default_factory=set)


@dataclass
class JobDeck:
    """Names are in capitals. `layers` are those of each composite shell."""

    types: dict[int, str] = field(default_factory=dict)
    element_sets: dict[str, list[int]] = field(default_factory=dict)
    node_sets: dict[str, list[int]] = field(default_factory=dict)
    layers: dict[int, int] = field(default_factory=dict)
    steps: list[Step] = field(default_factory=list)
    # Of the elements that have a stiffness.
    materials: set[str] = field(default_factory=set)
    # In place of stresses, a .frd then holds the forces in beams.
    section_forces: bool = False

    def shells_and_beams(self) -> list[int]:
        return [element for element, kind in self.types.items() if re.match(r"[SB]\d", kind)]

    def analysis_of(self, step: int, default: str) -> str:
        return (self.steps[step - 1].analysis if 0 < step <= len(self.steps) else "") or default


def deck_beside(result: Path) -> JobDeck | None:
    """CalculiX names its results after its deck."""
    path = result.with_suffix(".inp")
    if not path.is_file():
        return None
    seen: list[str] = []

    def included(match: re.Match[str]) -> str:
        file = path.parent / match[1].strip()
        seen.append(match[1])
        # isfile, unlike Path.is_file, takes any text.
        if len(seen) > _MOST_INCLUDES or seen.count(match[1]) > 100 or not os.path.isfile(file):  # noqa: PTH113
            return ""
        return _INCLUDE.sub(included, read_text(file))

    return parse_deck(_INCLUDE.sub(included, read_text(path)))


def parse_deck(text: str) -> JobDeck:
    deck, large_motion, non_linear, composite = JobDeck(), False, False, dict[str, int]()
    renewed: set[str] = set()
    for keyword, options, lines in _cards(text):
        if keyword == "ELEMENT":
            elements = list(_elements(options.get("TYPE", ""), lines))
            deck.types |= dict.fromkeys(elements, options.get("TYPE", ""))
            deck.element_sets.setdefault(options.get("ELSET", ""), []).extend(elements)
        elif keyword == "NODE" and "NSET" in options:
            firsts = (line.partition(",")[0] for line in lines)
            deck.node_sets.setdefault(options["NSET"], []).extend(map(int, filter(is_identifier, firsts)))
        elif keyword in ("ELSET", "NSET"):
            sets = deck.element_sets if keyword == "ELSET" else deck.node_sets
            members = _members(lines, sets, generate="GENERATE" in options)
            sets[options.get(keyword, "")] = list(
                dict.fromkeys(sets.get(options.get(keyword, ""), []) + members)
            )
        elif keyword.endswith("SECTION") and keyword != "FLUIDSECTION":
            deck.materials.add(options.get("MATERIAL", ""))
            if "COMPOSITE" in options:
                composite[options.get("ELSET", "")] = len(lines)
                deck.materials.update(word for line in lines for word in line.split(",")[2:3])
        elif keyword == "STEP":
            large_motion = options["NLGEOM"] != "NO" if "NLGEOM" in options else large_motion
            before = deck.steps[-1] if deck.steps else Step()
            deck.steps.append(
                Step(prints=set(before.prints), kept_loads=before.kept_loads | before.own_loads)
            )
            renewed.clear()
        elif keyword in _PROCEDURES and deck.steps:
            analysis = _PROCEDURES[keyword]
            deck.steps[-1].procedure = keyword
            deck.steps[-1].analysis = (
                NON_LINEAR if analysis == STATIC and (large_motion or non_linear) else analysis
            )
        elif keyword in ("ELPRINT", "NODEPRINT") and deck.steps:
            _add_prints(deck.steps[-1], keyword, options, lines, first=keyword not in renewed)
            renewed.add(keyword)
        elif keyword in ("CLOAD", "DLOAD") and deck.steps:
            _add_loads(deck.steps[-1], keyword, options, lines)
        non_linear |= keyword in _NON_LINEAR
        deck.section_forces |= "SECTIONFORCES" in options
    deck.element_sets.pop("", None)
    deck.layers = {one: count for name, count in composite.items() for one in deck.element_sets.get(name, ())}
    return deck


def _cards(text: str) -> Iterator[tuple[str, dict[str, str], list[str]]]:
    """CalculiX reads neither blanks nor case."""
    pieces = _CARD.split(text.upper().translate(dict.fromkeys(map(ord, " \t\r"))))
    for card, body in zip(pieces[1::2], pieces[2::2], strict=True):
        keyword, *options = card.split(",")
        lines = [line for line in body.split("\n") if line and not line.startswith("**")]
        yield keyword, {name: value for name, _, value in (one.partition("=") for one in options)}, lines


def _elements(kind: str, lines: list[str]) -> Iterator[int]:
    """A solid's nodes may go on over several lines."""
    solid, missing = re.match(r"D?C3D(\d\d?)", kind), 0
    for line in lines:
        words = line.rstrip(",").split(",")
        if missing <= 0:
            missing = int(solid[1]) + 1 if solid else 0
            if is_identifier(words[0]):
                yield int(words[0])
        missing -= len(words)


def _members(lines: list[str], sets: dict[str, list[int]], *, generate: bool) -> list[int]:
    members: list[int] = []
    for words in (line.rstrip(",").split(",") for line in lines):
        if not generate:
            members += [
                one for word in words for one in ([int(word)] if is_identifier(word) else sets.get(word, []))
            ]
        elif len(words) > 1 and all(map(is_identifier, words)):
            first, last, stride = (*map(int, words), 1)[:3]
            members += range(first, last + 1, stride or 1)[:_LARGEST_RANGE]
    return members


def _add_loads(step: Step, keyword: str, options: dict[str, str], lines: list[str]) -> None:
    """A load stays from step to step, until it is given again or a card has OP=NEW."""
    if options.get("OP") == "NEW":
        step.kept_loads = {load for load in step.kept_loads if load[0] != keyword}
    for words in (line.split(",") for line in lines):
        load = (keyword, *words[:2])
        step.kept_loads.discard(load)
        if words[2:] and not _ZERO.fullmatch(words[2]):
            step.own_loads.add(load)


def _add_prints(step: Step, keyword: str, options: dict[str, str], lines: list[str], *, first: bool) -> None:
    """A step's first request for elements, or for nodes, replaces those of the steps before."""
    if first:
        step.prints = {one for one in step.prints if (one[0] == "stresses") != (keyword == "ELPRINT")}
    name = options.get("ELSET") or options.get("NSET", "")
    if options.get("FREQUENCY") != "0":
        step.prints |= {
            (title, name) for word in ",".join(lines).split(",") for title in _PRINTED.get(word, ())
        }
