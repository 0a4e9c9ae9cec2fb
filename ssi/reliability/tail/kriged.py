"""One critical limit state on kriging of its outputs: its pf, how far that may be off, and where to run.

Everything is read from one weighted sample of the regions where it fails, or may.
"""

import math
from collections.abc import Mapping, Sequence

import numpy as np
from scipy.special import ndtr

from ssi._types import Array, Indices, floats
from ssi.models.model import Values
from ssi.reliability.importance import around_points, capped, wide
from ssi.reliability.mixture import FULL_UP_TO, Mixture, effective_size, fit_mixture
from ssi.reliability.search import Point
from ssi.reliability.tail.evidence import Evidence
from ssi.reliability.tail.nearest import distance, distinct, edge_towards, nearest_failures, unexplained
from ssi.surrogates.local import Belief, LocalFit

_SAMPLES = 3000
_SHORTLIST = 200
_MOST_STARTS, _MOST_EDGES = 6, 3
# The error common to all of the failure region is taken this many standard deviations each way.
_QUANTILE = 2.4
# In beta: a run this near failure, and this much nearer than the other runs foretold, is a surprise.
_NEAR, _SURPRISE, _DEEP = 1.0, 1.5, 4.0


class Kriged:
    """`leads` are places worth sampling, such as the design points on the first surface."""

    def __init__(
        self,
        evidence: Evidence,
        name: str,
        fits: Mapping[str, LocalFit],
        leads: Sequence[Point],
        rng: np.random.Generator,
    ) -> None:
        self._evidence, self._name, self._rng, self.fits = evidence, name, rng, fits
        self._formula = evidence.formulas[name]
        self.points = self._design_points(leads)
        self._inflation, self.surprises = self._cross_validated()
        mixture = self._first_mixture([*leads, *self._doubtful_points()])
        beliefs = self._sample(mixture)
        if better := self._adapted():
            beliefs = self._sample(Mixture.blend((0.6, better), (0.4, mixture)))
        self.chances = self._chances(beliefs)

    def margin(self, values: Values) -> Array:
        return self._formula({**values, **{output: fit(values) for output, fit in self.fits.items()}})

    def _design_points(self, leads: Sequence[Point]) -> list[Point]:
        """From the origin and the leads, then from failed runs and wide samples that those do not explain."""
        evidence, dimension = self._evidence, self._evidence.joint.dimension

        def searched(starts: Array) -> list[Point | None]:
            return nearest_failures(lambda u, _: self.margin(evidence.joint.values(u)), starts)

        starts = np.vstack([np.zeros(dimension), *(lead.u for lead in leads[:2]), self._worst_runs(4)])
        points = distinct(searched(starts))
        reach = min(distance(points[0]), evidence.farthest) if points else evidence.farthest
        scattered = self._rng.standard_normal((300, dimension)) * max(reach / 2, 1)
        tried = np.vstack([evidence.space.to_joint(evidence.points), scattered])
        failing = tried[self.margin(evidence.joint.values(tried)) <= 0]
        failing = failing[np.argsort(np.linalg.norm(failing, axis=1))]
        for _ in range(2):
            if len(failing := unexplained(failing, points)):
                points = distinct([*points, *searched(failing[:_MOST_STARTS])])
                failing = failing[_MOST_STARTS:]
        return self._with_edges(points, tried[: len(evidence.points)], reach)

    def _with_edges(self, points: list[Point], runs: Array, reach: float) -> list[Point]:
        """A likely run that fails must lie in some region that is sampled, even if no search ends there."""

        def margins(u: Array) -> Array:
            return self.margin(self._evidence.joint.values(u))

        if margins(0 * runs[:1])[0] <= 0:
            return points
        failing = runs[margins(runs) <= 0]
        failing = failing[np.argsort(np.linalg.norm(failing, axis=1))]
        for _ in range(_MOST_EDGES):
            if not len(failing := unexplained(failing, points)):
                break
            if (edge := edge_towards(margins, failing)) and distance(edge) < reach + _NEAR:
                points = distinct([*points, edge])
            failing = failing[1:]
        return points

    def _worst_runs(self, count: int) -> Array:
        evidence = self._evidence
        margins = evidence.margins_of_runs(self._name, np.zeros(evidence.joint.dimension))
        return evidence.space.to_joint(evidence.points[np.argsort(margins)[:count]])

    def _doubtful_points(self) -> list[Point]:
        """Where it would fail with every output at its worst. In few dimensions, wide samples find that."""
        joint = self._evidence.joint
        if joint.dimension <= FULL_UP_TO:
            return []

        def at_worst(u: Array, _: Indices) -> Array:
            values = joint.values(u)
            beliefs = {output: fit.belief(values) for output, fit in self.fits.items()}
            values |= {output: fit.output(beliefs[output].mean) for output, fit in self.fits.items()}
            margins = central = self._formula(values)
            for output, fit in self.fits.items():
                ends = (beliefs[output].mean + side * 2 * beliefs[output].std for side in (-1, 1))
                low, high = (self._formula({**values, output: fit.output(end)}) for end in ends)
                margins = margins + np.fmin(low, high) - central
            return margins

        rows = self._evidence.points[self.surprises[:2]]
        starts = np.vstack([self._worst_runs(3), self._evidence.space.to_joint(rows)])
        return distinct(nearest_failures(at_worst, starts, iterations=6))

    def _cross_validated(self) -> tuple[float, list[int]]:
        """How much the runs near failure exceed their expected errors, and those that surprise most."""
        evidence = self._evidence
        rows, foretold, excesses = np.flatnonzero(evidence.fitted), {}, []
        for output, fit in self.fits.items():
            observed, predicted, expected = fit.left_out()
            foretold[output] = np.full(len(evidence.points), np.nan)
            foretold[output][rows] = fit.output(predicted)
            excesses.append(((observed - predicted) / expected) ** 2)
        at = self.points[0].u if self.points else np.zeros(evidence.joint.dimension)
        seen = evidence.margins_of_runs(self._name, at)[rows]
        usual = float(np.nanmedian(seen))
        # An output that is the same in most runs, such as a closed gap, has no scatter to measure by.
        unit = float(np.nanmedian(np.abs(seen - usual))) or abs(usual) / 4 or 1.0
        unit = min(self.points[0].slope, unit) if self.points else unit
        seen, foreseen = seen / unit, evidence.margins_of_runs(self._name, at, foretold)[rows] / unit
        # The nearest runs to failure count, whatever their number.
        near = np.argsort(np.abs(seen))[:12]
        inflation = math.sqrt(max(float(np.mean(np.max(excesses, axis=0)[near])), 1))
        # Deep in failure, only a run that was foretold as barely failing is one.
        expected = np.maximum(seen + _SURPRISE, np.where(seen < -_DEEP, seen / 4, _NEAR))
        surprising = np.flatnonzero((seen < _NEAR) & (foreseen > expected))
        return inflation, rows[surprising[np.argsort(seen[surprising])]].tolist()

    def _first_mixture(self, leads: Sequence[Point]) -> Mixture:
        evidence, points = self._evidence, [*self.points, *leads]
        beta = min((max(point.beta, 0) for point in points), default=evidence.farthest)
        everywhere = wide(evidence.joint.dimension, float(ndtr(-min(beta, 20))))
        return Mixture.blend(
            (0.6, around_points(self.points)), (0.2, around_points(leads)), (0.2, everywhere)
        )

    def _sample(self, mixture: Mixture) -> dict[str, Belief]:
        """The beliefs are not kept, since each holds a number for every sample and run."""
        self.u = mixture.sample(_SAMPLES, self._rng)
        self.weights = floats(np.exp(-mixture.log_ratio(self.u)) / _SAMPLES)
        self.values = values = self._evidence.joint.values(self.u)
        beliefs = {output: fit.belief(values) for output, fit in self.fits.items()}
        central = {**values, **{n: fit.output(beliefs[n].mean) for n, fit in self.fits.items()}}
        self.margins = floats(np.nan_to_num(self._formula(central), nan=np.inf))
        # How the margin moves with each output, on the side that leads towards zero.
        self._slopes, fitting, noise = {}, np.full(_SAMPLES, 1e-300), np.full(_SAMPLES, 1e-300)
        for output, fit in self.fits.items():
            belief = beliefs[output]
            step = 2 * self._inflation * np.hypot(belief.std, fit.noise)
            up, down = (
                self._formula({**central, output: fit.output(belief.mean + s)}) for s in (step, -step)
            )
            with np.errstate(invalid="ignore"):
                towards = np.where((up < down) == (self.margins > 0), up - self.margins, self.margins - down)
            self._slopes[output] = slope = np.nan_to_num(towards / step, posinf=0, neginf=0)
            fitting += (slope * self._inflation * belief.std) ** 2
            noise += (slope * fit.noise) ** 2
        self._std = floats(np.sqrt(fitting + noise))
        with np.errstate(over="ignore"):
            # The chance that each sample fails, if the fit were right and only the noise unknown.
            self.fails = floats(ndtr(-self.margins / np.sqrt(noise)))
            self._scores = floats((self.margins / self._std).clip(-40, 40))
        self._doubt = self.weights * ndtr(-np.abs(self._scores)) + 1e-300
        return beliefs

    def _adapted(self) -> Mixture | None:
        """None if the first sample will do."""
        wanted = self.weights * ndtr(-self._scores)
        rows = np.flatnonzero(wanted > 1e-9 * wanted.max())
        if rows.size < 20 or effective_size(wanted[rows] / wanted.max()) > 200:
            return None
        weights = capped(wanted[rows], 60)
        worth = min(effective_size(weights), 300)
        return fit_mixture(self.u[rows], weights, worth, self.u[:0], self._rng).guarded()

    def _scale(self, output: str) -> Array:
        """From an output's error to the margin's, over the margin's standard deviation."""
        return self._slopes[output] * self._inflation / self._std

    def _covariance(self, rows: Indices) -> Array:
        """Of the margin's errors at some samples, over their standard deviations."""
        values, matrix = (
            {name: column[rows] for name, column in self.values.items()},
            np.zeros((len(rows),) * 2),
        )
        for output, fit in self.fits.items():
            scale = self._scale(output)[rows]
            matrix += np.outer(scale, scale) * fit.covariance(fit.belief(values))
        return matrix

    def _shortlist(self) -> Indices:
        return self._rng.choice(_SAMPLES, _SHORTLIST, p=self._doubt / self._doubt.sum())

    def _chances(self, beliefs: Mapping[str, Belief]) -> list[Array]:
        """That each sample fails: at the lower end of the interval, in its middle, and at its upper end.

        Only the part of the error that the samples in doubt have in common moves pf. The rest
        averages out among them, and merely blurs the limit state.
        """
        rows, with_all = self._shortlist(), np.zeros(_SAMPLES)
        for output, fit in self.fits.items():
            scale = self._scale(output)
            with_all += scale * fit.covariance_with_sum(beliefs[output], rows, scale[rows] / len(rows))
        common = (with_all / math.sqrt(max(with_all[rows].mean(), 1e-12))).clip(-0.999, 0.999)
        shifts = (side * _QUANTILE * common for side in (-1, 0, 1))
        return [floats(ndtr((shift - self._scores) / np.sqrt(1 - common**2))) for shift in shifts]

    def blur(self) -> float:
        """In beta, the error that one run near failure may show with no surprise."""
        usual = float(np.average(self._std, weights=self._doubt))
        return _QUANTILE * usual / self.points[0].slope if self.points else 0.0

    def best_runs(self, count: int) -> Array:
        """Among samples in doubt, those that would take away most of the variance at all of them."""
        rows, chosen = self._shortlist(), list[int]()
        matrix = self._covariance(rows)
        noise = (1 - matrix.diagonal()).clip(1e-6)
        for _ in range(count):
            variances = matrix.diagonal().clip(0) + noise
            gains = np.where(np.isin(rows, rows[chosen]), -1, np.sum(matrix**2, axis=0) / variances)
            chosen.append(best := int(gains.argmax()))
            # A run's value is not needed to know how much variance it leaves, which is what allows batches.
            matrix = matrix - np.outer(matrix[best], matrix[best]) / variances[best]
        return floats(self.u[np.unique(rows[chosen])])
