"""Which runs are still needed in the tail, given what the runs so far say about pf."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr, ndtri

from ssi._types import Array, floats
from ssi.reliability.tail.bulk import more_in_the_bulk
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.kriged import Kriged
from ssi.reliability.tail.nearest import distance
from ssi.reliability.tail.part import Part
from ssi.reliability.tail.probes import BEYOND, missing_probes, parts_of, probe_count, unvisited
from ssi.reliability.tail.woken import around_the_woken, towards_the_unanswered, towards_the_woken

# A region with this share of pf gets a run at its design point.
_VISITED, MOST_VISITS = 0.03, 12
_MOST_TRACED = 2
# Kriging is believed only with this many runs where it fails.
_LEAST_RUNS = 20
# The interval's width over pf that is narrow enough: at first, and after so many runs beyond the probes.
_WIDTHS, _AFTER = (0.2, 0.8), (40, 140)
# After so many runs, any width will do if the interval ends below this share of the target.
_AFTER_IF_SAFE, _SAFE = 100, 0.05


@dataclass(frozen=True)
class Plan:
    reach: float
    explored: bool
    contradicted: bool
    wanted: Array


class Planner:
    """`widths` are what more runs could take from the interval, by limit state, and `high` is its end."""

    def __init__(
        self,
        evidence: Evidence,
        parts: Mapping[str, Part],
        kriged: Mapping[str, Kriged],
        widths: Mapping[str, float],
        pf: float,
        high: float,
    ) -> None:
        self._evidence, self._parts, self._kriged, self._open = evidence, parts, kriged, widths
        self._pf, self._high, self._floor = pf, high, float(ndtr(-evidence.farthest))

    def plan(self, batch: int, workers: int | None) -> Plan:
        evidence, reach, narrow = self._evidence, self._reach(), self._narrow()
        probes = missing_probes(evidence.space, evidence.visited, reach, evidence.seed)
        surprises = self._traces([row for kriged in self._kriged.values() for row in kriged.surprises])
        wanted, woken = np.vstack([self._visits(), surprises, probes]), probes[:0]
        if not len(probes):
            wanted = np.vstack([wanted, *(around_the_woken(evidence, name) for name in self._kriged)])
            # Kriging often finds the way itself. A solver can wait for that, but a table has few rounds.
            if narrow or not workers or self._spent() >= _AFTER[0]:
                woken = self._path_inwards(reach)
        if not len(wanted):
            wanted = more_in_the_bulk(evidence, self._pf)
        if not narrow or (workers and 0 < len(wanted) < batch):
            wanted = np.vstack([wanted, self._most_telling(max(batch - len(wanted), batch // 2))])
        # A path has many short steps, so each is filled up to the workers only, and not to a whole batch.
        if len(steps := np.vstack([woken, towards_the_unanswered(evidence, reach)])):
            idle = -(len(steps) + len(wanted)) % (workers or 1)
            wanted = np.vstack([steps, wanted, self._most_telling(idle)])
        return Plan(reach, not len(probes), bool(len(surprises) + len(woken)), wanted)

    def _reach(self) -> float:
        beta, target = -float(ndtri(min(max(self._pf, self._floor), 0.01))), self._evidence.target
        # A first guess that is too gloomy would have the probes thrown twice.
        return max(beta, min(-float(ndtri(target)), beta + 0.5)) if target else beta

    def _narrow(self) -> bool:
        """The width that will do grows as runs are spent, since the interval tells what is left."""
        runs, width = self._evidence.runs, sum(self._open.values())
        if runs is None or not self._open:
            return True
        spent = self._spent()
        if spent >= _AFTER_IF_SAFE and self._high <= _SAFE * (self._evidence.target or 0):
            return True
        if self._pf > self._floor and spent < _AFTER[0] and self._runs_near_failure() < _LEAST_RUNS:
            return False
        return bool(width <= np.interp(spent, _AFTER, _WIDTHS) * max(self._pf, self._floor))

    def _spent(self) -> int:
        """Confirming runs beyond the probes. In a table that does not number them, those near failure."""
        runs = self._evidence.runs
        if runs is None or not runs.confirming.any():
            return self._runs_near_failure()
        return int(runs.confirming.sum()) - probe_count(self._evidence.space.dimension)

    def _runs_near_failure(self) -> int:
        """About as near to a refined design point as its failed samples are."""
        space, runs = self._evidence.space, self._evidence.visited
        near = np.zeros(len(runs), dtype=bool)
        for point in (point for kriged in self._kriged.values() for point in kriged.points):
            gaps = np.linalg.norm(runs - space.from_joint(point.u[None] * (point.beta > 0)), axis=1)
            near |= gaps < math.sqrt(space.dimension) + 1
        return int(near.sum())

    def _visits(self) -> Array:
        """The design points that matter, and that no run has come near."""
        evidence, regions = self._evidence, list[tuple[float, Array]]()
        for name, part in self._parts.items():
            chances = floats([ndtr(-distance(point)) for point in part.points])
            for point, chance in zip(part.points if evidence.outputs_of(name) else (), chances, strict=False):
                u = point.u * min((evidence.farthest + BEYOND) / max(distance(point), 1e-9), 1)
                regions.append((part.share * part.pf * chance / max(chances.sum(), 1e-300), u))
        regions.sort(key=lambda region: -region[0])
        chosen = np.empty((0, evidence.space.dimension))
        for weight, u in regions[:MOST_VISITS]:
            place = evidence.space.from_joint(u[None])
            known = np.vstack([evidence.visited, chosen])
            if (
                weight >= _VISITED * self._pf
                and unvisited(evidence.space.as_run(place), known, 0.3, 0.7).all()
            ):
                chosen = np.vstack([chosen, place])
        return chosen

    def _traces(self, rows: Sequence[int]) -> Array:
        """A surprise is followed towards the origin and split by its inputs."""
        evidence = self._evidence
        traces = [parts_of(evidence.points[row]) for row in dict.fromkeys(rows)]
        traces = [points[unvisited(points, evidence.visited, 0.15, 0.5)] for points in traces]
        return np.vstack([evidence.points[:0], *[points for points in traces if len(points)][:_MOST_TRACED]])

    def _path_inwards(self, reach: float) -> Array:
        """One limit state at a time, since the runs for one often serve the others."""
        paths = (towards_the_woken(self._evidence, name, reach) for name in self._kriged)
        return next((points for points in paths if len(points)), self._evidence.points[:0])

    def _most_telling(self, count: int) -> Array:
        """Shared among the limit states by how much of the interval each is to blame for."""
        space, blame = self._evidence.space, self._open
        counts = dict.fromkeys(blame, 0)
        for _ in range(count if blame else 0):
            counts[max(blame, key=lambda name: blame[name] / (counts[name] + 1))] += 1
        runs = [space.from_joint(self._kriged[name].best_runs(n)) for name, n in counts.items() if n]
        return np.vstack([np.empty((0, space.dimension)), *runs])
