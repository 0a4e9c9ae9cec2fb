"""The pf of an item from its factor, worked out without the product."""

import math

from scipy import stats


def normal_pf(factor, load_cv, strength_cv, share=0.99):
    """`factor` is the allowable, which `share` of parts exceed, over the 99% load."""
    mean = factor * (1 + stats.norm.ppf(0.99) * load_cv) / (1 - stats.norm.ppf(share) * strength_cv)
    return stats.norm.sf((mean - 1) / math.hypot(load_cv, mean * strength_cv))
