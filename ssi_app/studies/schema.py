"""Reading a study file against its schema, with every problem named at once."""

import tomllib
import typing
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, TypeAdapter, ValidationError

from ssi.errors import InputError, Problems, suggest
from ssi.tables import TableOptions
from ssi.tables.source import read_text

FORMAT = 1
MAX_BYTES = 5_000_000

Finite = Annotated[float, Field(allow_inf_nan=False)]
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False)]
Probability = Annotated[float, Field(gt=0, lt=1)]
Column = str | int


class Keys(BaseModel):
    """A table of a study file. Strict, so that `true` or "3" is never taken for a number."""

    model_config = ConfigDict(extra="forbid", strict=True, frozen=True, defer_build=True)


class FileKeys(Keys):
    """How to read a table, wherever a study names one."""

    delimiter: str | None = None
    decimal: str | None = None
    header_line: int | None = None
    encoding: str | None = None
    sheet: str | int | None = None
    data_line: int | None = None
    dates: str | None = None

    @property
    def options(self) -> TableOptions:
        return TableOptions(**{name: getattr(self, name) for name in FileKeys.model_fields})


class Study(Keys):
    kind: str
    format: int = FORMAT
    title: str | None = None
    note: str | None = None
    seed: Annotated[int, Field(ge=0)] = 0

    if not TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any:
            # A key that was refused: the checks that need it are skipped, and the others go on.
            if name in type(self).model_fields:
                raise InputError
            return super().__getattr__(name)


AnyStudy = TypeVar("AnyStudy", bound=Study)


def read_toml(path: Path) -> dict[str, Any]:
    if path.is_file() and path.stat().st_size > MAX_BYTES:
        raise InputError(f"{path}: a study file is limited to {MAX_BYTES // 10**6} MB.")
    text = read_text(path)
    try:
        data = tomllib.loads(text)
    except RecursionError:
        raise InputError(f"{path}: its lists or tables are nested too deeply.") from None
    except ValueError as error:
        hint = (
            " Write paths with / rather than \\."
            if "\\" in text and ("\\" in str(error) or "hex" in str(error))
            else ""
        )
        hint = hint or (" Use straight quotation marks." if "“" in text or "”" in text else "")
        raise InputError(f"{path}: this is not valid TOML: {error}.{hint}") from None
    require_format(data, path)
    return data


def require_format(data: dict[str, Any], path: Path) -> None:
    if isinstance(version := data.get("format"), int) and version != FORMAT:
        raise InputError(f"{path}: this study has format {version}, and this release reads format {FORMAT}.")


def validate(schema: type[AnyStudy], data: dict[str, Any], path: Path, problems: Problems) -> AnyStudy:
    """The study; with problems, those of its tables that are sound, so that their files get checked too."""
    try:
        return schema.model_validate(data)
    except ValidationError as error:
        found = error.errors(include_url=False)
    by_place: dict[tuple[str | int, ...], list[Any]] = {}
    for item in found:
        by_place.setdefault(_real_place(data, item["loc"], item["type"] == "missing"), []).append(item)
    problems.add(*(_describe(schema, path, place, items) for place, items in by_place.items()))

    sound = {}
    for name, field in schema.model_fields.items():
        if name not in data and not field.is_required():
            sound[name] = field.get_default(call_default_factory=True)
        elif not any(place[:1] == (name,) for place in by_place):
            with suppress(ValidationError):
                sound[name] = TypeAdapter[Any](field.annotation or Any).validate_python(data[name])
    study = schema.model_construct(**sound)
    for name in set(schema.model_fields) - set(sound):
        study.__dict__.pop(name, None)
    return study


def _real_place(data: Any, location: tuple[str | int, ...], missing: bool) -> tuple[str | int, ...]:
    """The keys and indices of a pydantic location, without the names of union members."""
    place: list[str | int] = []
    for i, step in enumerate(location):
        if (isinstance(data, dict) and step in data) or (isinstance(data, list) and isinstance(step, int)):
            place.append(step)
            data = data[step]  # type: ignore[index]
        elif missing and i == len(location) - 1:
            place.append(step)
    return tuple(place)


def _known_keys(annotation: Any, place: tuple[str | int, ...]) -> list[str]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        if not place:
            return list(annotation.model_fields)
        field = annotation.model_fields.get(str(place[0]))
        return _known_keys(field.annotation, place[1:]) if field else []
    inner = place[1:] if typing.get_origin(annotation) in (list, dict) else place
    return [key for argument in typing.get_args(annotation) for key in _known_keys(argument, inner)]


def _describe(schema: type[Study], path: Path, place: tuple[str | int, ...], items: list[Any]) -> str:
    last = max((i for i, step in enumerate(place) if isinstance(step, str)), default=0)
    key, parents = place[last] if place else "", place[:last]
    table = ".".join(step for step in parents if isinstance(step, str))
    entry = next((f" number {step + 1}" for step in reversed(parents) if isinstance(step, int)), "")
    where = f"{path}, [{table}]{entry}" if table else str(path)
    kinds = {item["type"] for item in items}
    if "extra_forbidden" in kinds:
        return f'{where}: the key "{key}" is not known. {suggest(str(key), _known_keys(schema, parents))}'
    if "missing" in kinds:
        return f"{where}: `{key}` is missing."
    wanted = dict.fromkeys(
        "be a table" if item["type"] in ("model_type", "dict_type") else item["msg"].split("should ", 1)[-1]
        for item in items
    )
    return f"{where}: `{key}` should {' or '.join(wanted)}, and is {str(items[0]['input'])[:60]!r}.".replace(
        "a valid ", "a "
    ).replace("a integer", "a whole number")


def flag_problems(error: ValidationError, depth: int = 0) -> InputError:
    """For keys that came from flags of the same names; `depth` tables lie above them."""
    flags = {
        str(item["loc"][min(depth, len(item["loc"]) - 1)]).replace("_", "-"): item["msg"]
        for item in error.errors()[::-1]
    }
    return InputError(
        *(f"--{flag} should {message.split('should ', 1)[-1]}." for flag, message in flags.items())
    )
