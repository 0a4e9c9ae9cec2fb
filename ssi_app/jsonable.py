"""Results as strict JSON."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import fields, is_dataclass
from pathlib import PurePath
from typing import Any

from ssi.verdict import Verdict


def plain(value: Any) -> Any:
    """Built-in types only. A number that does not exist (NaN, infinity) becomes None."""
    if type(value) is float:
        return value if math.isfinite(value) else None
    if is_dataclass(value) and not isinstance(value, type):
        return {
            field.name: plain(getattr(value, field.name)) for field in fields(value) if field.name[0] != "_"
        }
    if isinstance(value, Mapping):
        return {str(key): plain(item) for key, item in value.items()}
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return str(value) if isinstance(value, PurePath) else value


def verdict_keys(verdict: Verdict | None, warnings: Iterable[str]) -> dict[str, Any]:
    """The keys that every result shares. A program that reads only `warnings` finds the doubts there too."""
    doubts = verdict.doubts if verdict else ()
    keys: dict[str, Any] = {}
    if verdict and verdict.word:
        keys["verdict"] = verdict.word
    if verdict and verdict.alternatives:
        keys["rests_on"] = [{"code": a.code, "reading": a.reading, "pf": a.pf} for a in verdict.alternatives]
    texts = [*(doubt.text for doubt in doubts), *warnings]
    return {**keys, "doubts": doubts, "warnings": list(dict.fromkeys(texts))}


def dumps(value: Any) -> str:
    return json.dumps(plain(value), indent=2, allow_nan=False) + "\n"
