"""
A term structure as two numbers
===============================

Simulated indexes of four maturities are summed up each day by the variance now, and by the level
that it is heading for.
"""

import matplotlib.pyplot as plt

from skdfm import plot
from skdfm.datasets import make_term_structure
from skdfm.term_structure import TwoFactorTermStructure

curves, realized = make_term_structure(random_state=0)
model = TwoFactorTermStructure("lz").fit(curves)
print(f"The variance reverts at a speed of {model.kappa_v_:.2f} a year. The truth is 4.")

plot.term_structure_curve(model, curves)
plot.term_structure_states(model, curves)
plt.show()
