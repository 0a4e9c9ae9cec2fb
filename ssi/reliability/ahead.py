"""The solver runs that a chain has yet to make, counted before any is."""

from collections.abc import Sequence
from dataclasses import dataclass

from ssi.errors import InputError
from ssi.reliability.tail.probes import least_probes, probe_count
from ssi.reliability.tail.space import InputSpace
from ssi.sources.chain import Chain
from ssi.sources.kinds import SolverSource

# An optimum gets a fresh run at each of this many design points, at most.
_CHECKS_AT_AN_OPTIMUM = 12


@dataclass(frozen=True)
class RunsAhead:
    """`planned` are those whose points are known already. None is a number that the method decides."""

    planned: int | None
    least: int
    most: int | None
    warnings: Sequence[str] = ()


def runs_ahead(chain: Chain) -> RunsAhead:
    """Refuses a deck that cannot be run. Without a surrogate, `least` counts the screening alone."""
    if not isinstance(chain.source, SolverSource):
        return RunsAhead(0, 0, 0)
    campaign, plan, screening = chain.source.campaign, chain.plan, 0
    if chain.screen and not chain.screen.runs:
        screening = campaign.runs_ahead(plan.screening_points())
    if not chain.fitting:
        campaign.program.render(chain.domain.joint.means())
        campaign.require_program()
        return RunsAhead(None, screening, None)
    first, checks = plan.design()[1], chain.fitting.checks
    if chain.fitting.max_runs and chain.fitting.max_runs < first:
        raise InputError(
            f"`max_runs` is below the {first} runs of the first design. Raise it, or set `runs`."
        )
    design = first if chain.screen and chain.screen.fix else campaign.runs_ahead(plan.training_points())
    if planned := screening + design:
        campaign.require_program()
    room, probes, warnings = plan.most_confirming(first), probe_count(len(plan.moved)), []
    if room <= probes:
        warnings.append(
            f"`max_runs` leaves {room} runs for the tail, where confirming the surrogate takes more than "
            f"{probes}, so no target can be met. Raise it."
        )
    most = planned + room + checks
    if chain.domain.designed:
        most += _CHECKS_AT_AN_OPTIMUM + (0 if chain.fitting.max_runs else plan.most_designed(first) - first)
    # With the whole design stored, the runs in the tail may be stored too.
    least = planned
    if design:
        space = InputSpace(chain.domain.joint, plan.inputs)
        least += min(least_probes(space, space.points(plan.training_points()), plan.seed), room)
    return RunsAhead(planned + checks, least, most, warnings)
