"""Fill outages in a year of hourly weather, and rebuild humidity against temperature by day.

python examples/weather.py
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np

import xfrag

weather = xfrag.datasets.greensboro()

# The thermometer drops out 150 times, for 4 to 12 hours.
random, down = np.random.default_rng(0), np.zeros(weather.sizes["time"], bool)
for start, hours in zip(
    random.integers(len(down), size=150), random.integers(4, 13, 150), strict=True
):
    down[start : start + hours] = True
broken = weather.temperature.where(~down)

filled = broken.frag.fold().frag.reconstruct().frag.unfold()

spread = 1.96 * np.sqrt(filled.temperature_stderr**2 + filled.temperature_noise_variance)
error = (filled.temperature - weather.temperature)[down]
straight = (broken.interpolate_na("time") - weather.temperature)[down]
print(f"Filled {int(error.count())} of {down.sum()} missing hours.")
print(f"RMSE {float((error**2).mean() ** 0.5):.2f} °C, ", end="")
print(f"against {float((straight**2).mean() ** 0.5):.2f} °C for straight lines.")
print(f"95% intervals hold {float((abs(error) <= spread[down]).mean()):.0%} of the true values.")

# A summer day spans only some of the summer's temperatures.
summer = weather.sel(time=slice("2001-06", "2001-08")).frag.fold()
humidity = summer.frag.reconstruct("humidity", argument="temperature")

figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4), layout="constrained")
week = {"time": slice("2001-04-15", "2001-04-20")}
shown, band = filled.temperature.sel(week), spread.where(down).sel(week)
left.plot(shown.time, weather.temperature.sel(week), color="0.6", label="true")
left.plot(shown.time, shown.where(band.notnull()), ".", color="C3", label="filled")
left.fill_between(shown.time, shown - band, shown + band, color="C3", alpha=0.2, linewidth=0)
left.set(title="Outages filled", ylabel="air temperature [°C]")
left.tick_params("x", labelrotation=30)
left.legend()
xfrag.plot.reconstruction(humidity, ax=right)
xfrag.plot.fragments(summer, "humidity", argument="temperature", curves=4, ax=right, ls="none")
right.set_title("Four summer days")
Path("output").mkdir(exist_ok=True)
figure.savefig("output/weather.png", dpi=100)
print("Wrote output/weather.png.")
