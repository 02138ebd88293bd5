"""Names that are probably one name spelled in two ways, or several names in one."""

import re
import unicodedata

from cascadence._errors import show, show_some, warn


def warn_of_look_alikes(labels: list[str], subject: str, things: str) -> None:
    """Warn of labels that differ only in case, Unicode form or a final full stop, such as Ann and
    ann.

    `subject` and `things` word the warning, as in "labels ... are kept as different nodes".
    """
    # Folding all labels as one string is far quicker than folding each.
    joined = "\0".join(labels) + "\0"
    folded = unicodedata.normalize("NFKC", joined).casefold().replace(".\0", "\0")
    if folded == joined:
        return
    keys = folded.split("\0")[:-1]
    if len(set(keys)) == len(keys):
        return
    first_spelling: dict[str, str] = {}
    twins = []
    for key, label in zip(keys, labels, strict=True):
        if first_spelling.setdefault(key, label) != label:
            twins.append((first_spelling[key], label))
    warn(
        f"{subject} that differ only in case, in the kind of space or by a last "
        f"full stop are kept as different {things}: {show_some(twins, 3)}"
    )


def warn_of_lists(labels: list[str], subject: str) -> None:
    """Warn of a label such as "bo, cy" whose pieces are labels too, since it is probably a list."""
    joined = "".join(labels)
    if not any(mark in joined for mark in ",;|"):
        return
    known = set(labels)
    for label in labels:
        parts = re.split(r"\s*[,;|]\s*", label)
        if len(parts) > 1 and known.issuperset(parts):
            warn(
                f"{subject} such as {show(label)} are kept as one node, though their parts name "
                "nodes too; if they are lists, give each part its own row or column"
            )
            return
