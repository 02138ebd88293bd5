"""What protection achieves."""

from __future__ import annotations

from cascadence._errors import InputError
from cascadence._foreign import Axes
from cascadence._searches.results import ImmuneChoice
from cascadence.plot._style import RHO, axes, legend, require

_LOOKS = {"chosen": "o-", "top degree": "s--", "random": "^:"}


def protection(*choices: ImmuneChoice, ax: Axes | None = None) -> Axes:
    """The size of the cascade against the number protected, beside top degree and random choice.

    Parameters
    ----------
    *choices : ImmuneChoice
        For one problem, with different counts. The bars show two standard errors.
    ax : matplotlib.axes.Axes, optional
        By default, those of a new figure.

    Returns
    -------
    matplotlib.axes.Axes

    Raises
    ------
    InputError
        If a result is of another kind.

    Examples
    --------
    >>> choice = choose_immune([(0, 1), (1, 2)], 0.5, 1, seeds=[0])
    >>> plot.protection(choice).get_xlabel()
    'nodes protected'
    """
    if not choices:
        raise InputError("there is no result to plot")
    for choice in choices:
        require(choice, ImmuneChoice)
    ordered, ax = sorted(choices, key=lambda choice: choice.cost), axes(ax)
    counts = [0, *(choice.cost for choice in ordered)]
    has_costs = any(choice.cost != len(choice.immune) for choice in choices)
    rows = [{name: values for name, *values in choice._rows()} for choice in ordered]
    for name, look in _LOOKS.items():
        rho, stderr = zip(rows[0]["none"], *(row[name] for row in rows), strict=True)
        ax.errorbar(counts, rho, [2 * each for each in stderr], fmt=look, label=name)
    ax.set(
        xlabel="cost of protection" if has_costs else "nodes protected", ylabel=RHO, ylim=(0, None)
    )
    ax.xaxis.get_major_locator().set_params(integer=not has_costs)
    legend(ax)
    return ax
