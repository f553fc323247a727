"""The picture of the `speed` set."""

from pathlib import Path

from matplotlib.figure import Figure


def ratios(columns: dict[str, dict[str, float]], path: Path) -> None:
    """Each column has, for each instance, its time over Gecode's."""
    figure = Figure(figsize=(7, 4.5), layout="constrained")
    axes = figure.subplots()
    for (name, column), marker in zip(columns.items(), "osx"):
        axes.plot(list(column.values()), list(column), marker, label=name)
    axes.axvline(1, color="black", linewidth=1)
    axes.set(xscale="log", xlabel="wall time on 2 cores, fzn-gecode -p 2 = 1")
    axes.set_xticks([1 / 16, 0.125, 0.25, 0.5, 1, 2], ["1/16", "1/8", "1/4", "1/2", "1", "2"])
    axes.minorticks_off()
    axes.invert_yaxis()
    axes.grid(alpha=0.3)
    figure.legend(loc="outside upper center", ncols=3)
    figure.savefig(path, dpi=90)
