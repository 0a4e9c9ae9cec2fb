"""Results that hold one entry for each output of a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Generic, TypeVar

from ssi.errors import InputError

Entry = TypeVar("Entry")


@dataclass(frozen=True)
class ByOutput(Generic[Entry]):
    outputs: Mapping[str, Entry]
    calls: int
    warnings: tuple[str, ...] = ()

    @property
    def _only(self) -> Entry:
        if len(self.outputs) > 1:
            raise InputError(
                f"the model has several outputs. Choose one, as in .outputs[{next(iter(self.outputs))!r}]."
            )
        return next(iter(self.outputs.values()))
