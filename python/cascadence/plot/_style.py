"""What all plots share: one look for each method, and text that stays text."""

from typing import Any

from cascadence._errors import InputError, printable, show, show_some
from cascadence._methods.registry import METHODS
from cascadence._network.node_values import is_per_node

RHO = "active fraction"
_LABEL_DEPTH = 30  # points that the ticks and the label take below the axes

# The methods' colours are Okabe and Ito's, which colour-blind readers can tell apart.
STYLES = {name: method.look for name, method in METHODS.items()}


def axes(ax: Any) -> Any:
    """The caller's axes, or those of a new figure."""
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(layout="constrained")[1]


def legend(ax: Any) -> None:
    """Put the legend where it hides no curve: in the axes if there is room, or else below them."""
    from matplotlib.transforms import offset_copy

    for size in ("medium", "small"):
        if not _hides_a_curve(ax, ax.legend(fontsize=size)):
            return
    under_label = offset_copy(ax.transAxes, ax.figure, y=-_LABEL_DEPTH, units="points")
    below = {"loc": "upper center", "bbox_to_anchor": (0.5, 0), "bbox_transform": under_label}
    for columns in (3, 2, 1):
        box = ax.legend(fontsize="small", ncols=columns, frameon=False, **below).get_window_extent()
        if box.width <= ax.bbox.width:
            return


def _hides_a_curve(ax: Any, key: Any) -> bool:
    """Whether the legend `key` lies on a line or a marker of the axes."""
    ax.autoscale_view()  # Matplotlib puts this off until it draws
    box = key.get_window_extent()
    for line in ax.lines:
        path = line.get_transform().transform_path(line.get_path())
        if box.count_contains(path.vertices):
            return True
        if line.get_linestyle() != "None" and path.intersects_bbox(box, filled=False):
            return True
    return False


def literal(text: object) -> str:
    """User text escaped for Matplotlib, which would otherwise typeset what stands between dollar
    signs, and write control characters into an SVG file."""
    return printable(text, "\n").replace("$", r"\$")


def chosen_labels(given: Any, own: list[str]) -> list[str]:
    """The legend's labels: those `given` by the caller, checked and escaped, or else `own`."""
    if given is None:
        return own
    listed = list(given) if is_per_node(given) else [given]
    if len(listed) != len(own):
        raise InputError(f"labels has length {len(listed)}, but the curves are {show_some(own)}")
    # Matplotlib leaves out of the legend what starts with an underscore.
    return [" " + text if text.startswith("_") else text for text in map(literal, listed)]


def name_of(method: str) -> str:
    return method.replace("_", " ")


def require(result: Any, *kinds: type) -> None:
    if not isinstance(result, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"this plot needs a {wanted}, not {show(result)}")
