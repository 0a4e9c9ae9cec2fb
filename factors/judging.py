"""What the checks of factors share: their verdict, and the doubts that their inputs raise."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass

from factors.catalogue import CV_CONFIDENCE, Catalogue, Scatter
from ssi._results import Result
from ssi.errors import InputError
from ssi.verdict import Alternative, Doubt, Verdict

Reading = Callable[[Scatter], Scatter]


@dataclass(frozen=True, repr=False, kw_only=True)
class Judged(Result):
    """`warnings` hold the texts of the doubts, then the notes."""

    verdict: Verdict
    warnings: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        texts = [*(doubt.text for doubt in self.doubts), *self.warnings]
        object.__setattr__(self, "warnings", tuple(dict.fromkeys(texts)))

    @property
    def met(self) -> bool | None:
        return self.verdict.met

    @property
    def doubts(self) -> tuple[Doubt, ...]:
        return self.verdict.doubts


def other_scatter(
    catalogue: Catalogue,
    entries: Iterable[Scatter],
    pf: float,
    pf_with: Callable[[Reading], float],
) -> list[Alternative]:
    """The other readings of the entries whose cv is not well known. `pf_with` computes one."""
    entries = list(dict.fromkeys(entries))
    readings = [
        (
            "few-tests",
            Scatter.widened,
            f"at its {CV_CONFIDENCE:.0%} upper bound",
            "Test more specimens, or add margin.",
        ),
        (
            "yield-scatter",
            catalogue.as_published_if_wider,
            "as published",
            "Yield often scatters more than rupture. Give the yield entry a cv of its own.",
        ),
    ]
    alternatives = []
    for code, reading, words, advice in readings:
        if names := ", ".join(f'"{entry.name}"' for entry in entries if reading(entry) != entry):
            try:
                wider = max(pf_with(reading), pf)
            except InputError:
                # So wide a scatter leaves no allowable above zero, and nothing is shown to be safe.
                wider = 1.0
            alternatives.append(Alternative(code, f"the cv of {names} {words}", wider, advice))
    return alternatives
