"""The public function: from observations of one cascade to each node's posterior."""

from __future__ import annotations

import numpy as np

from cascadence import _core
from cascadence._arguments import step_count
from cascadence._arrays import Floats
from cascadence._errors import ConvergenceWarning, InputError, count_of, show_some, warn
from cascadence._network.network import Network
from cascadence._network.node_values import PerNode
from cascadence._problem.contagion import as_contagion, rule_of
from cascadence._problem.options import question
from cascadence._problem.problem import build_problem
from cascadence._problem.seeds import Seeding
from cascadence._problem.types import Chances, NetworkLike, Nodes, ThresholdsLike
from cascadence._reading.load import load
from cascadence._reconstruction.model import CascadeModel, refusal_of
from cascadence._reconstruction.observations import Observations, read_observations
from cascadence._reconstruction.posterior import FLOOR, Posterior, find_posterior
from cascadence._reconstruction.result import Reconstruction
from cascadence._rules.rule import Feature
from cascadence._runtime import options, progress_bar, require_memory

_BYTES_PER_TIME = 64  # for each node: the beliefs, and seven copies to average and report them
# Observations count as impossible once half a node is expected to need the floor. The blame may be
# spread thinly over those who could resolve the conflict, so even small shares are then named.
_IMPOSSIBLE, _BLAMED = 0.5, 1e-4
_MOST_NAMED = 10


@question
def reconstruct(
    network: NetworkLike,
    thresholds: ThresholdsLike,
    adopted: Nodes,
    *,
    steps: int,
    seed_fraction: Chances | None = None,
    seed_count: int | None = None,
    times: PerNode | None = None,
    unobserved: Nodes | None = None,
    threads: int | None = None,
    progress: bool | None = None,
) -> Reconstruction:
    """Who started a cascade, when it reached whom, and who else has adopted.

    It passes messages on the times of adoption, given what was observed. That is exact on a tree.
    Elsewhere, `Reconstruction.validate` measures how far to trust it.

    Parameters
    ----------
    network
        As for `predict`.
    thresholds
        Plain thresholds that count neighbours, a `Response` or `Independent`, or a `Contagion` of
        those with immunity, `rate` or `spontaneous`.
    adopted : labels, or a flag for each node
        The nodes that were seen active after `steps` steps. All others were seen inactive, but for
        the `unobserved`.
    steps : int
        How long the cascade had run. The seeds adopt at step 0.
    seed_fraction : number, or one for each node
        The prior chance of being a seed.
    seed_count : int
        The number of seeds. With neither this nor `seed_fraction`, their share is estimated.
    times : mapping by label, or one for each node
        The steps at which some of the `adopted` did. NaN is unknown, and 0 is a known seed.
    unobserved : labels, or a flag for each node
        The nodes whose state is unknown.
    threads, progress
        As for `predict`.

    Returns
    -------
    Reconstruction

    Raises
    ------
    InputError
        If the observations are invalid, or the work cannot fit in memory. Also for thresholds on
        weights, layers, contacts or hyperedges, and for noise, fading or a `Hazard`.

    Warns
    -----
    ConvergenceWarning
        If the messages did not settle.
    UserWarning
        If the model cannot produce the observations. It names the nodes.

    References
    ----------
    Altarelli, Braunstein, Dall'Asta, Lage-Castellanos and Zecchina, Phys. Rev. Lett. 112, 118701
    (2014), for epidemics.

    Examples
    --------
    >>> path = [("a", "b"), ("b", "c"), ("c", "d")]
    >>> found = reconstruct(path, Independent(0.5), ["a", "b", "c"], steps=2, seed_fraction=0.01)
    >>> found.seed_probability.round(2)
    array([0.5 , 0.26, 0.26, 0.  ])
    """
    if step_count(steps) is None:
        raise InputError("reconstruct needs steps (--steps): for how long the cascade had run")
    net = load(network)
    # This comes first, since otherwise the complaint would be that contacts take no steps.
    if Feature.CONTACTS in rule_of(as_contagion(thresholds))._features(net):
        raise refusal_of(Feature.CONTACTS)
    problem = build_problem(
        net,
        thresholds,
        seed_fraction=0 if seed_fraction is None else seed_fraction,
        seed_count=seed_count,
        steps=steps,
    )
    model = CascadeModel.of(problem)
    steps = model.steps
    job = f"a reconstruction of {steps:,} steps on {net!r}"
    advice = "take fewer steps, each of a longer period"
    require_memory(_BYTES_PER_TIME * net.num_nodes * (steps + 2.0), job, advice)
    if steps > _core.MOST_RECONSTRUCTED_STEPS:
        raise InputError(f"steps must be at most {_core.MOST_RECONSTRUCTED_STEPS:,}; {advice}")
    observations = read_observations(net, steps, adopted, times, unobserved)
    seeding = None if seed_fraction is None and seed_count is None else problem.seeding
    _check_seeding(seeding, observations, steps)

    with progress_bar(progress, "rounds") as report:
        on_threads = options(threads, job=job, advice=advice)
        posterior = find_posterior(model, observations, seeding, on_threads, report)
    _warn_if_impossible(net, posterior, seed_count)
    if not posterior.converged:
        warn(_unsettled(net, posterior), ConvergenceWarning)
    return _result(model, observations, seeding, posterior)


def _check_seeding(seeding: Seeding | None, observations: Observations, steps: int) -> None:
    """Raise if the observations cannot go with what is said of the seeds. `seeding` is None if
    their share is to be estimated."""
    if seeding is None and observations.unobserved(steps).all():
        raise InputError(
            "no node is observed, so the share of seeds cannot be estimated; give seed_fraction"
        )
    if seeding is None or not seeding.count:
        return
    if (known := np.count_nonzero(observations.latest == 0)) > seeding.count:
        raise InputError(f"seed_count is {seeding.count:,}, but {known:,} nodes adopted at step 0")
    if (possible := np.count_nonzero(observations.earliest == 0)) < seeding.count:
        raise InputError(
            f"seed_count is {seeding.count:,}, but the observations allow at most "
            f"{count_of(int(possible), 'seed')}"
        )


def _warn_if_impossible(network: Network, posterior: Posterior, seed_count: int | None) -> None:
    """Warn if the model can hardly produce the observations, naming the nodes at fault, or if they
    need many more seeds than `seed_count`."""
    shares = posterior.unexplained
    if shares.sum() > _IMPOSSIBLE:
        blamed = np.argsort(-shares, kind="stable")[: max(np.count_nonzero(shares > _BLAMED), 1)]
        warn(
            "the model cannot produce these observations, or can hardly, at "
            f"{show_some(network.labels[blamed], _MOST_NAMED)}; so the probabilities near them "
            "mean little. Check them and the steps, or allow for exceptions with "
            "Contagion(immune_fraction=0.01, spontaneous=0.001) (--immune-fraction, --spontaneous)"
        )
    if seed_count and posterior.expected_seeds > 1.25 * seed_count + 0.5:
        warn(
            f"the observations need about {posterior.expected_seeds:,.0f} seeds, and seed_count is "
            f"{seed_count:,}; give more seeds or steps, or leave seed_count out"
        )


def _unsettled(network: Network, posterior: Posterior) -> str:
    """The warning for a reconstruction that has not converged."""
    nodes = posterior.unsettled
    where = "though its probabilities have nearly stopped moving"
    if len(nodes):
        where = (
            f"at {count_of(len(nodes), 'node')} ({show_some(network.labels[nodes])}), whose "
            "probabilities are means over many rounds"
        )
    return (
        f"the reconstruction did not converge, {where}; validate() (--validate) measures how far "
        "to trust it on this network"
    )


def _result(
    model: CascadeModel, observations: Observations, seeding: Seeding | None, posterior: Posterior
) -> Reconstruction:
    """Summarise each node's posterior over its step of adoption as the public result. The private
    fields keep what it takes to simulate similar cascades, for validation."""
    by_step: Floats = np.ascontiguousarray(posterior.beliefs[:, :-1])
    adopted = observations.adopted(model.steps)
    adoption = np.where(adopted, 1.0, np.minimum(by_step.sum(axis=1), 1))
    # Every time has the tiny chance `FLOOR`. An adoption no likelier than that has no mean time.
    is_possible = adoption > 10 * FLOOR * (model.steps + 1)
    mean_times = by_step @ np.arange(model.steps + 1.0) / np.where(is_possible, adoption, np.nan)
    is_timed = observations.earliest[adopted] == observations.latest[adopted]
    return Reconstruction(
        seed_probability=by_step[:, 0].copy(),
        node_probability=adoption,
        time_probability=by_step,
        activation_time=mean_times,
        seed_fraction=posterior.seed_fraction,
        converged=posterior.converged,
        network=model.network,
        _model=model.stored(),
        _seed_chances=seeding.chances if seeding else posterior.seed_fraction,
        _seed_count=seeding.count if seeding else 0,
        _estimates_seeds=seeding is None,
        _unobserved=observations.unobserved(model.steps),
        _timed_share=float(is_timed.mean()) if adopted.any() else 0.0,
    )
