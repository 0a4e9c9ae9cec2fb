"""Factors of safety that follow from a reliability target."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

if TYPE_CHECKING:
    from factors.bought import standard_table as standard_table
    from factors.budget import system_budget as system_budget
    from factors.cases import DesignCase as DesignCase
    from factors.catalogue import Scatter as Scatter
    from factors.catalogue import published_catalogue as published_catalogue
    from factors.central import Basis as Basis
    from factors.central import Side as Side
    from factors.central import central_factor as central_factor
    from factors.central import factor_pf as factor_pf
    from factors.life.factor import life_factor as life_factor
    from factors.life.growth_fit import fit_crack_growth as fit_crack_growth
    from factors.margins import margin_summary as margin_summary
    from factors.nonlinear import Curve as Curve
    from factors.nonlinear import nonlinear_bias as nonlinear_bias
    from factors.partial import partial_factors as partial_factors
    from factors.project import project_factors as project_factors
    from factors.project import project_table as project_table
    from factors.review import factor_review as factor_review
    from factors.standard_file import load_standard as load_standard
    from factors.system import allocate as allocate
    from factors.system import part_count as part_count
    from factors.system import system_reliability as system_reliability
    from factors.table import factor_table as factor_table
    from factors.testing import k_test as k_test
    from factors.testing import proven_reliability as proven_reliability
else:
    __all__, __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "bought": ["standard_table"],
            "budget": ["system_budget"],
            "cases": ["DesignCase"],
            "catalogue": ["Scatter", "published_catalogue"],
            "central": ["Basis", "Side", "central_factor", "factor_pf"],
            "life.factor": ["life_factor"],
            "life.growth_fit": ["fit_crack_growth"],
            "margins": ["margin_summary"],
            "nonlinear": ["Curve", "nonlinear_bias"],
            "partial": ["partial_factors"],
            "project": ["project_factors", "project_table"],
            "review": ["factor_review"],
            "standard_file": ["load_standard"],
            "system": ["allocate", "part_count", "system_reliability"],
            "table": ["factor_table"],
            "testing": ["k_test", "proven_reliability"],
        },
    )
