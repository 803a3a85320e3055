"""Draw a stored experiment."""

from __future__ import annotations

import io
import math
import textwrap
import warnings
from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ...solvers.errors import RatecheckError
from ...verify.evidence.storage import write_atomically
from .records import Check, Curve, Experiment, Panel, load_experiments

if TYPE_CHECKING:
    from matplotlib.figure import Figure

__all__ = ["Check", "Curve", "Experiment", "Panel", "draw", "load_experiments", "write_figures"]

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#D55E00", "#0072B2", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#444444")
_MARKERS = "os^DvPX"
_DASHES: tuple[Any, ...] = ("-", "--", ":", "-.")
_TEXT: dict[str, Any] = {"parse_math": False, "usetex": False}
_CREATOR = "ratecheck reproduce"
_METADATA = {"png": {"Software": _CREATOR}, "svg": {"Creator": _CREATOR, "Date": None}}


def draw(experiment: Experiment) -> Figure:
    """One plot for each panel, with the seeds' mean as a line and their range as a band."""
    from matplotlib.figure import Figure

    count = max(len(experiment.panels), 1)
    columns = 2 if count == 4 else min(count, 3)
    rows, width = math.ceil(count / columns), max(3.5 * columns, 6.4)
    figure = Figure(figsize=(width, 2.9 * rows + 1.2), layout="constrained")
    outcome = experiment.outcome.replace("partly", "partly reproduced").capitalize()
    heading = (
        f"{experiment.id}: {experiment.title}",
        f"{outcome}. Bands span {experiment.seeds} seeds.",
    )
    title = "\n".join(_wrapped(line, int(11 * width)) for line in heading)
    figure.suptitle(title, fontsize=11, **_TEXT)
    curves = [curve for panel in experiment.panels for curve in panel.curves]
    labels = _numbered(curve.label for curve in curves)
    variants = _numbered(curve.variant for curve in curves)
    lines = {}
    for place, panel in enumerate(experiment.panels, 1):
        axes = figure.add_subplot(rows, columns, place)
        for curve in panel.curves:
            line = _plot(axes, curve, labels[curve.label], variants[curve.variant])
            lines[curve.label, curve.variant] = line
        _frame(axes, panel)
    if legend := _legend(lines, labels, variants):
        longest = max(map(len, legend))
        fitting = max(1, int(14 * width / (longest + 8)))
        box = figure.legend(
            legend.values(),
            [_wrapped(name, 60) for name in legend],
            loc="outside lower center",
            ncols=math.ceil(len(legend) / math.ceil(len(legend) / fitting)),
            fontsize=9,
            handlelength=2.8,
            frameon=False,
        )
        for text in box.get_texts():
            text.set(**_TEXT)
    return figure


def _legend(
    lines: dict[tuple[str, str], Any], labels: dict[str, int], variants: dict[str, int]
) -> dict[str, Any]:
    """Where every label has every variant, colours and dashes are each explained once."""
    from matplotlib.lines import Line2D

    if len(variants) > 1 and all(variants) and len(lines) == len(labels) * len(variants):
        first = next(iter(variants))
        return {label: lines[label, first] for label in labels} | {
            variant: Line2D([], [], color="0.3", linestyle=_DASHES[number % len(_DASHES)])
            for variant, number in variants.items()
        }
    keys = sorted(lines, key=lambda key: labels[key[0]])
    return {", ".join(filter(None, key)): lines[key] for key in keys}


def _numbered(names: Iterable[str]) -> dict[str, int]:
    return {name: number for number, name in enumerate(dict.fromkeys(names))}


def _wrapped(text: str, width: int) -> str:
    printable = "".join(letter if letter.isprintable() else " " for letter in text)
    return textwrap.fill(printable, width, max_lines=3, placeholder=" …")


def _plot(axes: Any, curve: Curve, label: int, variant: int) -> Any:
    colour, spacing = _COLOURS[label % len(_COLOURS)], max(len(curve.x) // 5, 1)
    axes.fill_between(curve.x, curve.low, curve.high, color=colour, alpha=0.15, linewidth=0)
    (line,) = axes.plot(
        curve.x,
        curve.mean,
        color=colour,
        linestyle=_DASHES[variant % len(_DASHES)],
        linewidth=1.4,
        marker=_MARKERS[label % len(_MARKERS)],
        markersize=4 if spacing > 1 else 3.5 + 0.6 * label,
        markerfacecolor="white" if variant else colour,
        # Markers that are staggered, or of different sizes, keep curves that coincide visible.
        markevery=((2 * label + variant) % spacing, spacing),
        zorder=3 - label / 100,
    )
    return line


def _frame(axes: Any, panel: Panel) -> None:
    from matplotlib.ticker import LogLocator

    axes.set_title(_wrapped(panel.title, 42), fontsize=9.5, **_TEXT)
    axes.set_xlabel(_wrapped(panel.x_label, 48), fontsize=9, **_TEXT)
    axes.set_ylabel(_wrapped(panel.y_label, 40), fontsize=9, **_TEXT)
    values = [value for curve in panel.curves for value in curve.low + curve.high if value > 0]
    if values:
        axes.set_yscale("log")
        starts = max(curve.high[0] for curve in panel.curves if curve.high)
        if 0 < 1e3 * starts < max(values):  # a diverging run leaves through the top
            axes.set_ylim(min(values) / 2, 1e3 * starts)
        if max(values) < 100 * min(values):  # powers of ten alone would leave one or two labels
            axes.yaxis.set_major_locator(LogLocator(subs=(1, 2, 5)))
            axes.yaxis.set_major_formatter("{x:g}")
            axes.tick_params(axis="y", which="minor", labelleft=max(values) < 3 * min(values))
    if panel.log_x and all(x > 0 for curve in panel.curves for x in curve.x):
        axes.set_xscale("log")
        axes.tick_params(axis="x", which="minor", labelbottom=False)
        points = sorted({x for curve in panel.curves for x in curve.x})
        if len(points) <= 8:
            axes.set_xticks(points, [f"{x:g}" for x in points])
            axes.set_xticks([], minor=True)
    axes.tick_params(which="both", labelsize=8)
    axes.grid(color="0.92")
    axes.set_axisbelow(True)
    axes.spines[["top", "right"]].set_visible(False)


def picture_paths(directory: Path, figure_id: str) -> list[Path]:
    """Where a figure's pictures go. Refuses if another program's file is there."""
    paths = [directory / "figures" / f"{figure_id}.{suffix}" for suffix in _METADATA]
    for path in paths:
        try:
            with path.open("rb") as stream:
                ours = _CREATOR.encode() in stream.read(2048)
        except (FileNotFoundError, NotADirectoryError):
            continue
        except OSError:
            ours = False
        if not ours:
            raise RatecheckError(
                f"{path} exists and was not written by ratecheck. Move it, or choose another --out"
            )
    return paths


def write_figures(directory: Path, experiment: Experiment) -> None:
    figure = draw(experiment)
    for path in picture_paths(directory, experiment.id):
        picture, suffix = io.BytesIO(), path.suffix[1:]
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Glyph .* missing")  # a file name in another script
            figure.savefig(picture, format=suffix, dpi=130, metadata=_METADATA[suffix])
        write_atomically(path, picture.getvalue())
