"""The command `info`."""

from argparse import Namespace

import numpy as np

import cascadence as cc
from cascadence._cli import specs
from cascadence._cli.commands.shared import attributes
from cascadence._cli.output import Findings
from cascadence._errors import show_some
from cascadence._network.layers import overlap
from cascadence._network.network import internals
from cascadence._results.terminal import aligned


def info(args: Namespace) -> Findings:
    net = cc.load(specs.topology(args)())
    fields = {
        **attributes(net, "num_nodes", "num_edges", "directed", "notes", "options"),
        "weighted": net.weights is not None,
        "mean_degree": net.degrees.mean(),
        "max_degree": net.degrees.max(),
        "isolated": net.num_nodes - np.count_nonzero(net.degrees + internals(net).out_degrees()),
        "properties": list(net.properties),
    }
    further = []
    if (hyperedges := internals(net).hyperedges) and net.num_edges:
        sizes, counts = np.unique(hyperedges.sizes, return_counts=True)
        fields["sizes"] = dict(zip(map(str, sizes), counts.tolist(), strict=True))
        further.append(
            (
                "sizes",
                f"{sizes[0]:,} to {sizes[-1]:,}, with a mean of {hyperedges.sizes.mean():.4g}",
            )
        )
    if net.layers is not None:
        fields["layers"] = {str(name): layer.num_edges for name, layer in net.layers.items()}
        fields["overlap"] = overlap(net)
        further += [(f"layer {name}", f"{size:,} edges") for name, size in fields["layers"].items()]
        further.append(("overlap", f"{fields['overlap']:.1%} of the edges lie in several layers"))
    if (contacts := internals(net).contacts) is not None and len(contacts.times):
        fields.update(contacts=len(contacts.times), span=contacts.times[[0, -1]])
        first, last = fields["span"].tolist()
        unit = "" if contacts.ticks_per_second is None else " seconds"
        further.append(("contacts", f"{fields['contacts']:,}"))
        further.append(("span", f"{first} to {last}, which is {last - first:,}{unit}"))
    degree = "in-degree" if net.directed else "degree"
    rows = [
        ("nodes", f"{net.num_nodes:,}"),
        ("arcs" if net.directed else "hyperedges" if hyperedges else "edges", f"{net.num_edges:,}"),
        ("directed", "yes" if net.directed else "no"),
        *(
            [("weights", f"{net.weights.min():.4g} to {net.weights.max():.4g}")]
            if net.weights is not None and net.num_edges
            else []
        ),
        (f"mean {degree}", f"{fields['mean_degree']:.4g}"),
        (f"top {degree}", f"{fields['max_degree']:,}"),
        ("isolated nodes", f"{fields['isolated']:,}"),
        *further,
        ("labels", show_some(net.labels)),
        *([("vertex properties", show_some(list(net.properties), 20))] if net.properties else []),
        *(("note", note) for note in net.notes),
        *([("read with", specs.as_flags(net.options))] if net.options else []),
    ]
    first_rows = internals(net).first_rows
    text = aligned(rows) + (f"\n\n{aligned(first_rows)}" if first_rows else "")
    return Findings(text, fields, net, {"degree": net.degrees})
