"""Strength from tests: S-N and strain-life fits, the notch rule, pooling and allowables."""

from typing import TYPE_CHECKING

from ssi._lazy import lazy_names

if TYPE_CHECKING:
    from ssi.strength.allowables import basis_values as basis_values
    from ssi.strength.campaign import Campaign as Campaign
    from ssi.strength.cyclic import Chaboche as Chaboche
    from ssi.strength.cyclic import RambergOsgood as RambergOsgood
    from ssi.strength.fitting import fit_random_fatigue_limit as fit_random_fatigue_limit
    from ssi.strength.fitting import fit_sn as fit_sn
    from ssi.strength.mean_stress import MeanStress as MeanStress
    from ssi.strength.normalise import strength_at as strength_at
    from ssi.strength.notch import LoadTable as LoadTable
    from ssi.strength.notch import Notch as Notch
    from ssi.strength.pooling import pool_groups as pool_groups
    from ssi.strength.strain_life import fit_strain_life as fit_strain_life
else:
    __all__, __getattr__, __dir__ = lazy_names(
        __name__,
        {
            "allowables": ["basis_values"],
            "campaign": ["Campaign"],
            "cyclic": ["Chaboche", "RambergOsgood"],
            "fitting": ["fit_random_fatigue_limit", "fit_sn"],
            "mean_stress": ["MeanStress"],
            "normalise": ["strength_at"],
            "notch": ["LoadTable", "Notch"],
            "pooling": ["pool_groups"],
            "strain_life": ["fit_strain_life"],
        },
    )
