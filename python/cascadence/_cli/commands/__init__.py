"""One function for each command, from its flags to its findings."""

from cascadence._cli.commands.choosing import compare_seeds, influence, protect, seeds, ties
from cascadence._cli.commands.describing import info
from cascadence._cli.commands.fitting import exposure, fit
from cascadence._cli.commands.reconstructing import reconstruct
from cascadence._cli.commands.spreading import compare, predict, simulate
from cascadence._cli.commands.sweeping import sweep
from cascadence._cli.commands.transitions import critical, probability, tipping, transitions
from cascadence._cli.commands.weights import fit_weights

COMMANDS = {
    command.__name__.replace("_", "-"): command
    for command in (
        info,
        predict,
        simulate,
        compare,
        compare_seeds,
        probability,
        critical,
        tipping,
        transitions,
        influence,
        seeds,
        protect,
        ties,
        fit,
        fit_weights,
        exposure,
        reconstruct,
        sweep,
    )
}
