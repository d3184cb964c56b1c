"""
The rest of the day
===================

Past days of simulated ticks give a band for this afternoon, which is as wide as this morning was
lively.
"""

import matplotlib.pyplot as plt

from skdfm import plot
from skdfm.datasets import make_ticks
from skdfm.intraday import IntradayForecaster, to_curves

curves = to_curves(make_ticks(random_state=0))
model = IntradayForecaster().fit(curves[:-1])

today = curves.iloc[-1]
morning = today.iloc[:31]  # every five minutes from 09:30 to noon
print(model.forecast_interval(morning, level=0.8).tail(3).round(2))

plot.intraday_path(model, morning, actual=today)
plt.show()
