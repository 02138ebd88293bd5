"""What a typed file or a data frame declares of its columns, beyond their cells.

Stata, SPSS and R store a category as a numeric code with a value label, and can mark some codes as
missing. The cells keep the codes, since a time or a weight may have labels too. Each reader then
takes the labels where the role of a column calls for names.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from cascadence._arrays import Array

ValueLabels = Mapping[str, str]  # from a code, spelled by `code_text`, to its label


VALUE_LABEL = (
    "value label"  # the vertex property with the name of each node that is known by a code
)


def code_text(code: Any) -> str:
    """A code as text, the same whether it was stored as 7 or as 7.0."""
    return str(code).removesuffix(".0")


@dataclass(frozen=True)
class Declarations:
    """The declarations of a table's columns, each by its heading."""

    value_labels: Mapping[str, ValueLabels] = field(default_factory=dict)
    # A mask of the rows that hold a declared missing code, such as "refused". Their cells are
    # empty.
    missing: Mapping[str, Array] = field(default_factory=dict)
    notes: tuple[str, ...] = ()


NOTHING_DECLARED = Declarations()


def value_labels_of(frame: Any, declared: Declarations) -> dict[str, ValueLabels]:
    """The value labels of each column of a pandas frame that has any.

    A categorical column counts as labelled by its own values, so that the regions 1, 2 and 3 stay
    categories and do not become amounts.
    """
    labels = dict(declared.value_labels)
    for heading, dtype in frame.dtypes.items():
        if dtype.name == "category":
            labels[str(heading)] = {code_text(each): code_text(each) for each in dtype.categories}
    return labels
