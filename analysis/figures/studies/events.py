"""An overview of a table of events."""

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from analysis.figures.style import PALE, name_panels, panels, series, shared_legend, styled

_MAKERS = {"": "its own", "experimenter": "led", "rule": "by a rule in Python", "tie": "a tie"}


@styled
def events_figure(events: pd.DataFrame) -> Figure:
    """Who made the moves of each bout, and what they earned."""
    subjects = events.groupby("bout").subject.nunique()
    means = f", as means over {subjects.max()} subjects" if subjects.max() > 1 else ""
    caption = f"Moves and reward in each bout{means}. Learning is off in the shaded bouts."
    figure, axes = panels(1, 2, caption, 2.8)
    moves = events[events.action.notna()]
    for number, (maker, label) in enumerate(_MAKERS.items()):
        own = moves[moves.forced_by.fillna("") == maker].groupby("bout").size()
        if len(own):
            mean = (own / subjects).dropna()
            axes[0].plot(mean, linestyle="", markersize=3, label=label, **series(number))
    axes[0].set_yscale("log")
    axes[0].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[0].set_ylim(
        0.5 / subjects.max(), max(12, 2 * moves.groupby(["subject", "bout"]).size().max())
    )
    axes[0].set_ylabel("Moves")
    reward = events.groupby("bout").reward.sum() / subjects
    axes[1].plot(reward, ".", color="black", markersize=4)
    if reward.max() > 5 * max(1, reward.median()):  # a long walk must not flatten the trials
        axes[1].set_yscale("symlog", linthresh=1)
        axes[1].yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
    axes[1].update_datalim([(1, 0)])
    axes[1].autoscale_view()
    axes[1].set_ylabel("Reward")
    is_test = events.groupby("bout").learning.mean() < 0.5
    stretches = is_test.index.to_series()[is_test].groupby((~is_test).cumsum())
    for ax in axes:
        for _, bouts in stretches:
            ax.axvspan(bouts.min() - 0.5, bouts.max() + 0.5, color=PALE, linewidth=0, zorder=0)
        ax.set_xlabel("Bout")
        ax.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    shared_legend(figure)
    name_panels(axes, "Whose moves", "What they earned")
    return figure
