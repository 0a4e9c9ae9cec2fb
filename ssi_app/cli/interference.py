"""ssi interference and abaque."""

from typing import Annotated

import typer
from typer import Option

from ssi_app.cli.options import Json, Seed
from ssi_app.cli.terminal import command
from ssi_app.report.document import Facts, number, probability

commands = typer.Typer()


@commands.command()
def interference(
    stress: Annotated[
        str, Option(metavar="D", help='A law, such as "normal(mean=100, cv=0.1)", or a number.')
    ],
    strength: Annotated[str, Option(metavar="D", help="Likewise.")],
    stress_n: Annotated[
        int | None, Option(help="Values behind the stress law. Known exactly if left out.")
    ] = None,
    strength_n: Annotated[int | None, Option(help="Tests behind the strength law. Likewise.")] = None,
    confidence: Annotated[float, Option(help="Of the upper bound.")] = 0.9,
    seed: Seed = 0,
    json: Json = False,
) -> None:
    """The probability that a stress reaches a strength, with its confidence bound."""
    with command(json) as terminal:
        from ssi.interference import stress_strength

        found = stress_strength(
            stress, strength, stress_n=stress_n, strength_n=strength_n, confidence=confidence, seed=seed
        )
        facts = {"pf": number(found.pf, 7), "beta": number(found.beta, 6)}
        if found.pf_upper is not None:
            facts[f"Upper bound at {100 * confidence:g}%"] = f"{probability(found.pf_upper)} ({found.bound})"
        terminal.finish({**vars(found), "confidence": confidence if found.bound else None}, [Facts(facts)])


@commands.command()
def abaque(
    pf: Annotated[float, Option(help="Target failure probability.")],
    confidence: Annotated[float, Option(help="Such as 0.9.")],
    tests: Annotated[int, Option(help="Tests behind the mean strength.")],
    stress_cv: Annotated[float, Option(help="Coefficient of variation of the stress.")],
    strength_cv: Annotated[float, Option(help="Coefficient of variation of the strength.")],
    scatter_tests: Annotated[int | None, Option(help="Tests behind the strength's cv, if more.")] = None,
    flights: Annotated[
        int | None, Option(help="Flights behind the stress. Known exactly if left out.")
    ] = None,
    severity: Annotated[float, Option(help="Fractile of the reference load Fn.")] = 0.99,
    alpha: Annotated[
        float | None, Option(help="Standard deviations from the mean stress to Fn, in place of --severity.")
    ] = None,
    law: Annotated[str, Option(help="normal, lognormal or weibull.")] = "normal",
    json: Json = False,
) -> None:
    """The m* (mean strength over reference load) that a target needs."""
    with command(json) as terminal:
        from functools import partial
        from statistics import NormalDist

        from ssi.interference import required_m_star

        fractile = severity if alpha is None else NormalDist().cdf(alpha)
        required = partial(
            required_m_star,
            pf=pf,
            confidence=confidence,
            stress_cv=stress_cv,
            strength_cv=strength_cv,
            flights=flights,
            severity=fractile,
            law=law,
        )
        needed, unlimited = required(tests=tests, scatter_tests=scatter_tests), required(tests=None)
        shown = [
            number(value, 5) if value else "none: no mean strength is enough" for value in (needed, unlimited)
        ]
        bound = "bootstrap" if law == "weibull" else "pivotal"
        terminal.finish(
            {"m_star_required": needed, "m_star_unlimited_tests": unlimited, "bound": bound},
            [
                Facts(
                    {
                        "m* required": shown[0],
                        "With unlimited tests": shown[1],
                        "Bound": f"{bound}, {law} laws",
                    }
                )
            ],
        )
