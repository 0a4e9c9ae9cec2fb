"""The files of a run: templates with their includes, checked for what solvers get wrong in silence."""

import hashlib
import re
from collections.abc import Iterable, Sequence
from pathlib import Path, PurePosixPath

from ssi.errors import InputError, Problems
from ssi.solvers.templates import Template
from ssi.tables.source import decode, marked_encoding, read_bytes

MAX_FILES = 1000
_NASTRAN_ENDINGS = (".bdf", ".nas", ".blk", ".bulk")
_NASTRAN = re.compile(rb"^[ \t]*(BEGIN +BULK|CEND)\b", re.IGNORECASE | re.MULTILINE)
_CALCULIX = re.compile(
    rb"^[ \t]*\*[ \t]*(NODE|ELEMENT|STEP|INCLUDE|MATERIAL)\b", re.IGNORECASE | re.MULTILINE
)
_INCLUDE = re.compile(
    rb"^[ \t]*(?:\*[ \t]*INCLUDE[ \t]*,[ \t]*INPUT[ \t]*=[ \t]*\"?([^\"\r\n]+)"
    rb"|INCLUDE[ \t]+['\"]([^'\"]+)['\"])",
    re.IGNORECASE | re.MULTILINE,
)
_MISREAD = re.compile(
    rb"(?:^|,)[ \t]*((?=[-+.\d])[-+.\dEeDd]{21,}|[-+]?nan)[ \t]*(?=,|\r?$)", re.IGNORECASE | re.MULTILINE
)


class Deck:
    """`templates` and `copies` are by their path in the run's folder. `sources` are all the files read."""

    def __init__(self, templates: Sequence[Path], copies: Sequence[Path], variables: Iterable[str]) -> None:
        self.templates: dict[str, Template] = {}
        self.copies: dict[str, bytes] = {}
        self.sources: list[Path] = []
        self.warnings: list[str] = []
        self._variables, self._problems = list(variables), Problems()
        self._origins: dict[str, Path] = {}
        self._outside = hashlib.sha256()
        decks = []
        for path in templates:
            with self._problems.gather():
                decks.append((path, self._add(path, path.name, path.parent, False, ())))
        for path in copies:
            with self._problems.gather():
                if self._claim(path.name, path):
                    self.copies[path.name] = read_bytes(path)
        self._problems.raise_if_any()
        for path, text in decks:
            if _CALCULIX.search(text) and not any(text in other and text != other for _, other in decks):
                self._check_steps(path, text)
        self._problems.raise_if_any()

    @property
    def digest(self) -> str:
        """Of everything but the values in the placeholders."""
        parts = [(name, template.digest) for name, template in self.templates.items()]
        parts += [(name, hashlib.sha256(content).hexdigest()) for name, content in self.copies.items()]
        return hashlib.sha256(repr((sorted(parts), self._outside.hexdigest())).encode()).hexdigest()

    def _claim(self, name: str, path: Path) -> bool:
        if name in self._origins:
            if self._origins[name].resolve() != path.resolve():
                raise InputError(
                    f'{path}: {self._origins[name]} also goes into the run as "{name}". Rename one.'
                )
            return False
        if len(self.sources) >= MAX_FILES:
            raise InputError(f"{path}: a deck is limited to {MAX_FILES} files.")
        self._origins[name] = path
        self.sources.append(path)
        return True

    def _add(
        self, path: Path, name: str | None, root: Path, is_nastran: bool, parents: tuple[Path, ...]
    ) -> bytes:
        """Returns the text with its includes put in. A file with no `name` stays where it is."""
        if path.resolve() in parents or len(parents) > 20:
            raise InputError(f"{path}: this file includes itself, or includes go more than 20 deep.")
        content = read_bytes(path)
        if encoding := marked_encoding(content[:4096]):
            content = content.decode(encoding, errors="replace").encode()
        is_nastran = is_nastran or path.suffix.lower() in _NASTRAN_ENDINGS or bool(_NASTRAN.search(content))
        if name is None:
            if b"{{" in content:
                raise InputError(f"{path}: a file with placeholders must be included by a relative path.")
            self._outside.update(hashlib.sha256(content).digest())
            self.sources.append(path)
        elif self._claim(name, path):
            with self._problems.gather():
                self.templates[name] = Template(str(path), content, self._variables, is_nastran=is_nastran)
        else:
            return content
        if not is_nastran and (parents or _CALCULIX.search(content)):
            self._check_numbers(path, content)

        def included(match: re.Match[bytes]) -> bytes:
            target = decode(re.sub(rb"\s*\n\s*", b"", match[1] or match[2]).strip())
            place = f"{path}, line {content.count(10, 0, match.start()) + 1}"
            if ".." in PurePosixPath(target).parts or "{{" in target:
                raise InputError(
                    f'{place}: "{target}" would not be found from the folder of a run. '
                    "Use a plain path below the deck, or an absolute one."
                )
            if not (root / target).is_file():
                raise InputError(f'{place}: the included file "{target}" is missing.')
            inside = None if Path(target).is_absolute() else PurePosixPath(target).as_posix()
            return self._add(root / target, inside, root, is_nastran, (*parents, path.resolve())) + b"\n"

        return _INCLUDE.sub(included, content)

    def _check_numbers(self, path: Path, content: bytes) -> None:
        for match in _MISREAD.finditer(content):
            start = content.rfind(b"\n", 0, match.start(1)) + 1
            if not content[start : match.start(1)].lstrip().startswith(b"*"):
                effect = "hangs on" if b"nan" in match[1].lower() else "reads only the first 20 characters of"
                self._problems.add(
                    f"{path}, line {content.count(10, 0, start) + 1}: CalculiX {effect} {match[1].decode()}."
                )
                return

    def _check_steps(self, path: Path, text: bytes) -> None:
        cards = [
            re.sub(rb"\s", b"", card).upper()
            for card in re.findall(rb"^[ \t]*\*(?!\*)([^\n]*)", text, re.MULTILINE)
        ]
        keywords = [card.split(b",")[0] for card in cards]
        if b"NODE" not in keywords:
            return
        if b"STEP" not in keywords:
            self._problems.add(f"{path}: the deck has no *STEP, so CalculiX would finish without a result.")
        elif (
            b"STATIC" in keywords
            and b"BOUNDARY" not in keywords
            and not any(b"TYPE=SPRING1" in card for card in cards)
        ):
            self._problems.add(
                f"{path}: the deck has no *BOUNDARY, and CalculiX solves a free body without a word."
            )
        step, active, seen = 0, set[bytes](), set[bytes]()
        for card, keyword in zip([*cards, b"STEP"], [*keywords, b"STEP"], strict=True):
            if keyword == b"STEP":
                if active:
                    kinds = " and ".join(f"*{kind.decode()}" for kind in sorted(active))
                    self.warnings.append(
                        f"{path}: step {step} keeps the {kinds} of the steps before. "
                        "Add OP=NEW if it is a load case of its own."
                    )
                    return
                step, active, seen = step + 1, seen, set()
            elif keyword in (b"CLOAD", b"DLOAD"):
                active = active - {keyword} if b"OP=NEW" in card else active
                seen.add(keyword)
