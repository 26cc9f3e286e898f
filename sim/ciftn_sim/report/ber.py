"""What `ciftn ber` says and writes."""

from matplotlib.figure import Figure

from ..ber.result import BerResult
from .figures import ber_axes, describe, draw_curve, figure_files, style


def _labels(result: BerResult) -> list[str]:
    return list(dict.fromkeys(point.arith for point in result.points))


def findings(result: BerResult, at_ber: float) -> list[str]:
    """Each curve's gap, and its loss against floating point, in words."""
    lines = []
    for label in _labels(result):
        if gap := result.gap_db(at_ber, label):
            lines.append(f"Gap from {label} to the ISI-free curve at BER {at_ber:g}: {gap}")
        else:
            lines.append(
                f"The {label} curve has no two neighbouring points, with errors enough, on either "
                f"side of BER {at_ber:g}: no gap or loss is given. Widen --ebn0, or run more bits."
            )
    if "float" in _labels(result):
        for label in _labels(result):
            if label != "float" and (loss := result.loss_db(at_ber, label)):
                lines.append(f"Loss of {label} against float at BER {at_ber:g}: {loss}")
    return lines


def ber_figure(result: BerResult, at_ber: float) -> Figure:
    figure, axes = ber_axes(describe(result.spec), result.points)
    labels = _labels(result)
    for n, label in enumerate(labels):
        text = label
        if label != "float" and "float" in labels and (loss := result.loss_db(at_ber, label)):
            reach = loss.high - loss.value
            text += f": loses {loss.value:.3f} ± {reach:.3f} dB at {at_ber:.0e}"
        draw_curve(axes, result.curve(label), text, style(n))
    axes.legend(loc="lower left", fontsize=8, title="bars: 95% intervals", title_fontsize=7)
    return figure


def ber_files(result: BerResult, at_ber: float) -> dict[str, str | bytes]:
    return {"ber.csv": result.to_csv(), **figure_files("ber", ber_figure(result, at_ber))}
