"""The figures of docs/transitions.md: the accuracy and the time of `transitions`.

python benchmarks/transitions.py [SECTION ...]
"""

import time

import cascadence as cc
from common import network, networks, row, run_sections, table

POISSON = cc.DegreeDistribution.poisson
ALL_SEED_FRACTIONS = {"seed_fraction": (0, 1)}


def timed(function, *arguments, **keywords):
    """The result, and the processor time on one thread, which other work disturbs least."""
    start = time.process_time()
    result = function(*arguments, threads=1, **keywords)
    return result, time.process_time() - start


def listed(found) -> str:
    jumps = zip(found.at, found.kind, found.rho_before, found.rho_after, strict=True)
    each = [f"{x:.7g} ({a:.4f} to {b:.4f})" for x, kind, a, b in jumps if kind == "jump"]
    return "; ".join(each) or "none"


def ensembles() -> None:
    table("Jumps of the configuration model", "degrees, thresholds, seeds", "jumps", "time")
    cases = {
        "Poisson(z), Fixed(0.18), 0.001": (POISSON, 0.18, {"z": (0.5, 12)}, 0.001),
        "Poisson(z), Fixed(0.18), 0.01": (POISSON, 0.18, {"z": (0.5, 12)}, 0.01),
        "Poisson(4), Normal(R, 0.2), 0": (
            POISSON(4),
            lambda r: cc.Normal(r, 0.2),
            {"r": (0, 1)},
            0,
        ),
        **{
            f"Poisson({z}), Count(3), s": (POISSON(z), cc.Count(3), ALL_SEED_FRACTIONS, 0)
            for z in (5, 4.5, 4)
        },
    }
    cc.transitions(POISSON, 0.18, {"z": (5, 6)}, seed_fraction=0.1)  # imports SciPy
    for name, (*model, seeds) in cases.items():
        found, seconds = timed(cc.transitions, *model, seed_fraction=seeds)
        row(name, listed(found), f"{seconds:.2f} s")


def sample() -> None:
    table("Message passing on 100,000 nodes", "model", "ensemble", "sample", "time")
    cases = {
        "Poisson(5), Count(3), s": (5, cc.Count(3), ALL_SEED_FRACTIONS, 0),
        "Poisson(4), Normal(R, 0.2), 0": (4, lambda r: cc.Normal(r, 0.2), {"r": (0, 1)}, 0),
    }
    for name, (z, *model, seeds) in cases.items():
        limit = cc.transitions(POISSON(z), *model, seed_fraction=seeds)
        net = POISSON(z).sample(100_000, rng=1)
        found, seconds = timed(cc.transitions, net, *model, seed_fraction=seeds)
        row(name, listed(limit), listed(found), f"{seconds:.1f} s")


def _against_tipping_point(*kinds) -> None:
    columns = ("jumps", "time", "tipping point", "its time", "ratio")
    table("All seed fractions on Gowalla", "thresholds", *columns)
    for net in networks("gowalla").values():
        for kind in kinds:
            point, unit = timed(cc.tipping_point, net, kind)
            found, seconds = timed(cc.transitions, net, kind, ALL_SEED_FRACTIONS)
            times = (f"{seconds:.1f} s", f"{point:.5g}", f"{unit:.1f} s", f"{seconds / unit:.1f}")
            row(kind, listed(found), *times)


def gowalla() -> None:
    _against_tipping_point(cc.Fixed(0.3))


def gowalla_others() -> None:
    _against_tipping_point(cc.Uniform(0, 1), cc.Count(3), cc.Normal(0.3, 0.1, truncate=True))


def clustered() -> None:
    table("The clustered condition, with its cover", "network", "condition", "critical value")
    for name in ("power", "hep-th", "pgp"):
        if not (net := network(name)):
            continue
        _, once = timed(cc.cascade_condition, net, cc.Uniform(0, 0.8), method="clustered")
        family = lambda theta: cc.Uniform(0, theta)  # noqa: E731
        _, search = timed(cc.critical_value, net, family, (0.1, 2), method="clustered")
        row(name, f"{once:.2f} s", f"{search:.2f} s")


if __name__ == "__main__":
    run_sections(ensembles, sample, gowalla, gowalla_others, clustered)
