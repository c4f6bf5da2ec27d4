"""What all figures share."""

import io
import warnings
from pathlib import Path

import numpy as np
from matplotlib import rc_context
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, MultipleLocator
from numpy.typing import NDArray

from bikeenv.episodes.wording import printable
from bikeenv.errors import check_choice
from bikeenv.inputs.files import refuse_existing, write_atomically

PLAN_COLOUR, ORACLE_COLOUR = "#0072b2", "#e69f00"


def new_figure(width: float = 7.2, height: float = 4.0) -> Figure:
    """A figure outside pyplot: it needs no display and leaves the user's state alone."""
    figure = Figure(figsize=(width, height), dpi=100, layout="constrained")
    FigureCanvasAgg(figure)
    return figure


def to_pixels(figure: Figure) -> NDArray[np.uint8]:
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    return np.array(canvas.buffer_rgba())[:, :, :3].copy()


def figure_bytes(figure: Figure, kind: str) -> bytes:
    """A png, svg or pdf file that is the same every time."""
    buffer, undated = io.BytesIO(), {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
    with rc_context({"svg.hashsalt": "bikeenv"}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # The tables have the name in full.
        figure.savefig(buffer, format=kind, dpi=130, metadata=undated.get(kind))
    return buffer.getvalue()


def save_figure(field: str, path: Path, figure: Figure) -> None:
    """Into a new file, whose name gives the format."""
    check_choice(field, path.suffix.lower(), (".png", ".svg", ".pdf"))
    refuse_existing(path)
    write_atomically(path, figure_bytes(figure, path.suffix.lower()[1:]))


def literal(text: str) -> str:
    """Text that matplotlib shows as it is: not as mathematics, and not as a hidden label."""
    text = "\n".join(map(printable, text.split("\n")))
    return text.replace("$", r"\$").replace("_", "\u200b_", int(text.startswith("_")))


def time_axis(axes: Axes, epochs: int, epoch_minutes: int | None, every: int = 180) -> None:
    """Label an x axis that counts epochs; on a clock, `every` so many minutes."""
    axes.set_xlim(0, epochs)
    if epoch_minutes and (days := -(-epochs * epoch_minutes // (24 * 60))) > 1:
        axes.xaxis.set_major_locator(MultipleLocator(-(-days // 7) * 24 * 60 / epoch_minutes))
        axes.xaxis.set_major_formatter(lambda x, _: f"{round(x * epoch_minutes / 60 / 24)}")
        axes.set_xlabel("days")
    elif epoch_minutes is None:
        axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        axes.set_xlabel("epoch")
    else:
        axes.xaxis.set_major_locator(MultipleLocator(every / epoch_minutes))
        axes.xaxis.set_major_formatter(lambda x, _: f"{round(x * epoch_minutes / 60):02d}:00")
