"""Section 7 of Kneip and Liebl (2020), step by step, on a file of hourly prices.

    python examples/paper_application.py [CSV]

The file is as for electricity.py; with none, a simulated market stands in. The two figures go to
the folder `output`.
"""

import sys
from pathlib import Path

import matplotlib.pyplot as plt
from electricity import fragments

import xfrag

WHERE = {"argument": "residual_load"}


def moments_figure(days, model):
    figure, (left, right) = plt.subplots(1, 2, figsize=(11, 4.5), layout="constrained")
    xfrag.plot.mean(days, "price", model=model, ax=left, **WHERE)
    xfrag.plot.covariance(model, ax=right)
    left.set_title("The prices and their mean")
    right.set_title("The covariance, blank where it cannot be estimated")
    return figure


def curves_figure(whole):
    figure, ax = plt.subplots(figsize=(7, 5), layout="constrained")
    load, price = whole.residual_load, whole.price
    ax.plot(load, price.T, color="0.75", linewidth=0.5)
    ax.plot(load, price.where(whole.price_source == 0).T, color="k", linewidth=0.5)
    ax.set(xlabel="load less wind and solar [GW]", ylabel="price [EUR/MWh]")
    ax.set_title("Smoothed fragments (black) and their reconstruction (grey)")
    return figure


def main(path=None):
    # 1. A curve for each working day, of the price against the load less wind and solar.
    days = fragments(path)
    # 2. Prices above 120 EUR/MWh are outliers, and are set to 120.
    days["price"] = days.price.clip(max=120)
    # 3. Not in the paper: a few hours stretch the range, so its central 98% is the domain.
    low, high = days.residual_load.quantile([0.01, 0.99]).values
    days["price"] = days.price.where((days.residual_load >= low) & (days.residual_load <= high))
    # 4. The mean and the covariance, by local linear smoothing.
    model = days.frag.fit("price", method="AYesCE", **WHERE)
    # 5. Three steps: from the fragment, then from the upper and the lower half of the result.
    whole = days.frag.reconstruct("price", model=model, max_steps=3, **WHERE)

    folder = Path("output")
    folder.mkdir(exist_ok=True)
    moments_figure(days, model).savefig(folder / "paper_moments.png", dpi=100)
    curves_figure(whole).savefig(folder / "paper_curves.png", dpi=100)
    share = float(whole.price.notnull().all("residual_load").mean())
    print(
        f"{share:.0%} of {whole.sizes['curve']} curves are whole from {low:.0f} to {high:.0f} GW."
    )
    print(f"Wrote {folder / 'paper_moments.png'} and {folder / 'paper_curves.png'}.")


if __name__ == "__main__":
    if len(sys.argv) > 2 or sys.argv[1:] in (["-h"], ["--help"]):
        sys.exit(__doc__)
    try:
        main(*sys.argv[1:])
    except (OSError, ValueError) as error:
        sys.exit(f"Error: {error}")
