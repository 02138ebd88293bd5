"""The three classic surveys, read by the manual's call."""

import cascadence as cc


def load_survey(path, group):
    headings = path.read_text().splitlines()[0].split(",")
    named = [name for name in headings if name.startswith("net")]
    return cc.load(
        path,
        columns={"source": "id", "target": named},
        separate=group,
        missing=0,
        listed_only=True,
        nodes=path,
        directed=True,
        reverse=True,
    )
