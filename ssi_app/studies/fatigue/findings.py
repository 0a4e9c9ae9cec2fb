"""What a fatigue study has read, and what it has found."""

from dataclasses import dataclass

from flightdata.fleet import Fleet
from flightdata.situations import Level
from ssi.interference.verdict import Case, Remedies, Verdict
from ssi.strength.normalise import Strength
from ssi_app.studies.fatigue.keys import FatigueStudy
from ssi_app.studies.strength.load import Tested
from ssi_app.studies.strength.severity import Rule


@dataclass(frozen=True)
class Inputs:
    study: FatigueStudy
    rule: Rule
    levels: list[Level]
    fleet: Fleet
    tested: Tested
    strength: Strength
    # The share of damage that counting each situation alone loses, when that count is asked for.
    dropped: float | None

    @property
    def tested_levels(self) -> tuple[float, float] | None:
        if self.strength.campaign is None:
            return None
        levels = self.strength.campaign.equivalent_levels(self.strength.slope)
        return float(levels.min()), float(levels.max())


@dataclass(frozen=True)
class Findings:
    verdict: Verdict
    remedies: Remedies
    # Every law on every population, whether or not it enters the verdict.
    cases: list[Case]
