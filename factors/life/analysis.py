"""From a life model and its laws to pf against life, and the factors that follow."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy import optimize, special

from factors.life.crack import Crack
from factors.life.model import LifeModel
from factors.partial import PartialFactor, factors_at
from ssi._types import Array, floats, no_progress
from ssi.distributions.joint import Joint
from ssi.errors import AnalysisError
from ssi.models.model import Model, Values
from ssi.reliability.analysis import analyse
from ssi.reliability.problem import Problem, Settings
from ssi.reliability.results import Reliability
from ssi.reliability.subset import subset_run
from ssi.verdict import Doubt

# Lives are held between these logarithms, which stand for none and for endless.
_NONE, ENDLESS = -60.0, 120.0
_CURVE_TO = 1e-7


class Survival(Model):
    """The logarithm of life over a given life."""

    def __init__(self, model: LifeModel, log_life: float) -> None:
        self._model, self._log_life, self.step = model, log_life, model.step

    def __call__(self, inputs: Values) -> dict[str, Array]:
        with np.errstate(divide="ignore"):
            return {"life": np.log(self._model(inputs)["life"]).clip(_NONE, ENDLESS) - self._log_life}

    def why_nan(self) -> str:
        return self._model.why_nan()


@dataclass(frozen=True)
class CurvePoint:
    life: float
    pf: float
    interval: tuple[float, float] | None


@dataclass(frozen=True)
class Life:
    """Lives are in passes. `safe_life` is reached with probability 1 - pf, and may be zero or infinite.

    `life_factor` is `nominal_life` over it, and None unless both are finite and above zero.
    """

    nominal_life: float
    safe_life: float
    life_factor: float | None
    life_factor_interval: tuple[float, float] | None
    at_standard_factor: Reliability | None
    at_safe_life: Reliability | None
    at_design_life: Reliability | None
    curve: tuple[CurvePoint, ...]
    partial_factors: tuple[PartialFactor, ...]
    central_factors: tuple[tuple[float, float | None], ...]
    doubts: tuple[Doubt, ...]
    warnings: tuple[str, ...]


class _Analysis:
    def __init__(self, model: LifeModel, joint: Joint, settings: Settings) -> None:
        self.model, self.joint, self._settings = model, joint, settings
        self.points: dict[float, Reliability] = {}

    def at(self, log_life: float, precision: float) -> Reliability:
        settings = replace(
            self._settings,
            precision=precision,
            seed=self._settings.seed * 1000 + len(self.points),
            progress=no_progress,
        )
        self.points[log_life] = analyse(Survival(self.model, log_life), self.joint, "auto", settings)
        return self.points[log_life]

    def at_design_life(self, life: float, safe: tuple[float, tuple[float, float] | None]) -> Reliability:
        """pf rises with life, so the other lives bound it where no failure is found.

        `safe` holds the target pf, and the interval of the log life that has it.
        """
        log_life, (target, ends) = math.log(life), safe
        found = self.at(log_life, self._settings.precision)
        if not found.upper_bound:
            return found
        seen = [point for at, point in self.points.items() if at < log_life and not point.upper_bound]
        if seen and (worst := max(seen, key=lambda point: point.pf)).pf > found.pf:
            raise AnalysisError(
                "no failure was found at the design life, "
                f"although a shorter life has a pf of {worst.pf:.2g}."
            )
        bounds = [point.pf_upper for at, point in self.points.items() if at >= log_life]
        bound = min([*bounds, *([target] if ends and log_life <= ends[0] else [])])
        return replace(found, pf=bound, interval=(0.0, bound), beta=math.nan)

    def ladder(self, smallest: float) -> tuple[list[float], bool]:
        """Rough log lives at pf 0.1, 0.01 and so on; and whether some parts have no life at all."""
        problem, rng = Problem(Survival(self.model, _NONE), self.joint), self._settings.rng(9)
        u = rng.standard_normal((2000, self.joint.dimension))
        margins = problem(u)
        if margins.min() >= ENDLESS - _NONE:
            # Nearly every part lasts for ever, which leaves no slope to follow: the engine looks
            # for the rest.
            finite = analyse(
                Survival(self.model, ENDLESS - 1), self.joint, "auto", replace(self._settings, precision=0.1)
            )
            wide = (
                np.vstack(
                    [problem(u * width) for width in (1.5, 2, 2.5)] if not finite.upper_bound else [margins]
                )
                + _NONE
            )
            lives = wide[(wide > _NONE) & (wide < ENDLESS)]
            return (np.quantile(lives, [1, 0.9, 0.6, 0.3, 0.1, 0.02]).tolist() if lives.size else []), False
        run = subset_run(problem, (0,), u, margins, rng, smallest)
        top = [
            float(np.quantile(margins, 0.45, method="nearest")),
            float(margins[margins < ENDLESS - _NONE].max(initial=0)),
        ]
        rungs = [min(top), *(margin for _, margin in run.ladder)]
        if run.pf:
            rungs += (
                np.quantile(run.margins[run.margins > 0], [0.2, 0.02]).tolist()
                if (run.margins > 0).any()
                else []
            )
        return sorted(
            {rung + _NONE for rung in rungs if 0 < rung < ENDLESS - _NONE}, reverse=True
        ), run.pf > 0

    def log_life_for(self, pf: float, precision: float) -> tuple[float, tuple[float, float], Reliability]:
        """Secant steps on beta against log life, from the points of the curve."""
        target = -float(special.ndtri(pf))
        known = sorted(
            (life, found.beta)
            for life, found in self.points.items()
            if not found.upper_bound and math.isfinite(found.beta)
        )
        if len(known) < 2:
            raise AnalysisError(
                "pf was found at fewer than two lives, so the life for the target cannot be found."
            )
        i = int(np.clip(np.sum([beta > target for _, beta in known]), 1, len(known) - 1))
        (left, high), (right, low) = known[i - 1 : i + 1]
        slope, life, before = (
            min((low - high) / (right - left), -1e-3),
            left + (right - left) * (high - target) / max(high - low, 1e-3),
            None,
        )
        shorter, longer = left if high > target else _NONE, right if low < target else ENDLESS
        for _ in range(14):
            found = self.at(life, precision)
            low_pf, high_pf = found.interval or (found.pf * (1 - 1e-5), found.pf * (1 + 1e-5))
            if not found.upper_bound and low_pf**2 / found.pf <= pf <= high_pf**2 / found.pf:
                best, ends = (
                    life + (target - found.beta) / slope,
                    life + (target + special.ndtri([high_pf, low_pf])) / slope,
                )
                return (
                    self._first_order_if_exact(best, slope, target, ends),
                    (float(ends[0]), float(ends[1])),
                    found,
                )
            shorter, longer = (life, longer) if found.upper_bound or found.pf < pf else (shorter, life)
            if before and not found.upper_bound and abs(found.beta - before[1]) > 0.02:
                slope = min((found.beta - before[1]) / (life - before[0]), -1e-3)
            before, life = (life, found.beta), life + float(np.clip((target - found.beta) / slope, -5, 5))
            life = life if shorter < life < longer else (shorter + longer) / 2
        raise AnalysisError(
            "the life for the target pf did not converge. The life may jump, "
            "or hardly depend on the variables."
        )

    def _first_order_if_exact(self, life: float, slope: float, target: float, ends: Array) -> float:
        """FORM has no sampling noise, so its life is kept when it lies inside the simulation's interval."""
        try:
            exact = optimize.newton(
                lambda at: (
                    analyse(Survival(self.model, at), self.joint, "form", Settings(starts=1)).beta - target
                ),
                life,
                x1=life + 0.01 / slope,
                tol=1e-7,
                maxiter=8,
            )
        except (AnalysisError, RuntimeError):
            return life
        return float(exact) if ends[0] <= exact <= ends[1] else life

    def _load_for(self, inputs: Values, life: float) -> float:
        """The log of the factor on the load at which this one part lasts `life`."""
        constants = self.model.constants(inputs)

        def excess(log_load: float) -> float:
            return float(
                Survival(self.model, math.log(life))(
                    {**constants, "scale": constants["scale"] * math.exp(log_load)}
                )["life"][0]
            )

        return float(optimize.brentq(excess, -8, 8, xtol=1e-9)) if excess(-8) > 0 > excess(8) else math.nan

    def allowed_load(self, life: float, beta: float, alpha: Array) -> float:
        """By inverse FORM on the load that each part can bear for `life`, which is smooth where
        life is not.
        """
        step, load = 10 * max(self.model.step, 1e-3), math.nan
        for i in range(25):
            loads = floats(
                [
                    self._load_for(self.joint.values(u[None]), life)
                    for u in beta * alpha + step * np.vstack([alpha * 0, np.eye(alpha.size)])
                ]
            )
            if not np.isfinite(loads).all() or not np.ptp(loads):
                break
            if abs(loads[0] - load) < 2e-4:
                return float(loads[0])
            load, downhill = loads[0], loads[0] - loads[1:]
            alpha = downhill / np.linalg.norm(downhill) + (alpha if i > 2 else 0)
            alpha = alpha / np.linalg.norm(alpha)
        return math.nan

    def central_factors(
        self, lives: Sequence[float], safe_life: float, beta: float, alpha: Array
    ) -> list[tuple[float, float | None]]:
        """See docs/life.md. Inverse FORM gives the shape, and the simulated safe life the level."""
        anchor, means = self.allowed_load(safe_life, beta, alpha), self.joint.means()
        static = math.nan
        if isinstance(self.model, Crack):
            model, parts = self.model.facing(self.joint.sample(4000, self._settings.rng(10)))
            strengths = parts["scale"] / np.maximum(model.static_usage(parts), 1e-12)
            limit = parts["scale"].mean() + 2 * parts["scale"].std()
            static = (
                math.log(allowable / limit)
                if 0 < (allowable := strengths.mean() - 2 * strengths.std()) < 1e9
                else math.nan
            )
        found = []
        for life in lives:
            strength = static if isinstance(self.model, Crack) else self._load_for(means, life)
            factor = math.exp(strength - self.allowed_load(life, beta, alpha) + anchor)
            found.append((life, None if math.isnan(factor) else factor))
        return found


def life_analysis(
    model: LifeModel,
    joint: Joint,
    pf: float,
    settings: Settings,
    *,
    standard_factor: float = 4.0,
    design_life: float | None = None,
    with_factors: bool = True,
) -> Life:
    """Without `with_factors`, only the lives and the pf at the design life are found."""
    analysis, nominal, warnings = (
        _Analysis(model, joint, settings),
        float(model(joint.means())["life"][0]),
        [],
    )
    if math.isnan(nominal):
        raise AnalysisError(f"the life with every variable at its mean is not a number. {model.why_nan()}")
    rungs, some_break = analysis.ladder(min(pf, _CURVE_TO) / 3)
    for done, log_life in enumerate(rungs, 1):
        analysis.at(log_life, max(settings.precision, 0.1))
        settings.progress("Probability against life", done, len(rungs))
    curve, final, ends, safe = dict(analysis.points), None, None, math.nan
    if (
        some_break
        and (at_once := analysis.at(_NONE + 1, settings.precision)).pf >= pf
        and not at_once.upper_bound
    ):
        safe = 0.0
        warnings.append(
            f"With probability {at_once.pf:.2g} the part fails "
            f"{'in the events or ' if model.events else ''}at the first peak load, "
            "so no life factor can reach the target."
        )
    elif math.isinf(nominal) and (
        (ever := analysis.at(ENDLESS - 1, settings.precision)).pf <= pf or ever.upper_bound
    ):
        if ever.pf > pf:
            raise AnalysisError(
                f"no part with a finite life was found, which shows only that pf is below {ever.pf:.1g}."
            )
        safe = math.inf
        warnings.append(
            f"A part has a finite life with a probability of only {ever.pf:.2g}, "
            "so any life meets the target."
        )
    else:
        log_life, ends, final = analysis.log_life_for(pf, settings.precision / 2.5)
        safe = math.exp(log_life)
    usable = 0 < nominal < math.inf
    if not usable:
        warnings.append(
            f"With every variable at its mean the life is {'infinite' if nominal else 'zero'}, "
            "so there is no life factor. Use the safe life."
        )
    elif nominal < 20:
        warnings.append(
            "The nominal life is under 20 passes, so the order of loads within a pass matters, "
            "and it is ignored."
        )
    standard = (
        analysis.at(math.log(nominal / standard_factor), settings.precision)
        if usable and with_factors
        else None
    )
    at_design = analysis.at_design_life(design_life, (pf, ends)) if design_life else None
    partial, central = [], []
    if with_factors and final and final.design_points and (point := final.design_points[0]).beta > 0.1:
        # An event's level is in dB about zero, so its factor is the one on its amplitudes.
        on_levels = {
            event.variable: PartialFactor(
                event.variable.removesuffix("_db"), "load", None, 10 ** (decibels / 20)
            )
            for event in model.events
            if (decibels := point.values.get(event.variable)) is not None
        }
        partial = [on_levels.get(factor.variable, factor) for factor in factors_at(point, joint, {})]
        alpha = floats(list(point.standard.values())) / point.beta
        central = analysis.central_factors(
            (safe * np.geomspace(0.01, 10, 7)).tolist(), safe, point.beta, alpha
        )
    points = [
        CurvePoint(math.exp(life), found.pf, found.interval)
        for life, found in curve.items()
        if not found.upper_bound
    ]
    warnings += [
        warning
        for found in (final, standard, at_design, *curve.values())
        if found and not found.upper_bound
        for warning in found.warnings
    ]
    has_factor = usable and final is not None
    interval = (
        (nominal / math.exp(ends[1]), nominal / math.exp(ends[0]))
        if has_factor and ends and final and final.interval
        else None
    )
    return Life(
        nominal,
        safe,
        nominal / safe if has_factor else None,
        interval,
        standard,
        final,
        at_design,
        tuple(sorted(points, key=lambda point: point.life)),
        tuple(partial),
        tuple(central),
        # The other points of the curve bear on no verdict.
        tuple(
            doubt for found in (final, at_design) if found and not found.upper_bound for doubt in found.doubts
        ),
        tuple(dict.fromkeys(warnings)),
    )
