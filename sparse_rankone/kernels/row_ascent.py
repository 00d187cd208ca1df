"""The rank-one bound of one node: rounds of ascent, after each of which z's centre moves."""

from typing import NamedTuple

import numpy as np

from ..runtime.jit import ZERO, inlined, inner, kernel
from .linalg import copy
from .nodes import Batch, Goal
from .row_climb import climb, limits
from .row_dual import Links, Smoothing, Work, evaluate_dual, link_sums
from .row_terms import RowData
from .rules import FREE, IN, OUT, SLACK, price_out

VIOLATED = 1e-4  # a link exceeded by less is not worth a variable of the ascent


class Schedule(NamedTuple):
    """How hard to try. With no rounds, the warm start is only evaluated."""

    rounds: int
    steps: int  # in each round
    depth: int  # steps that L-BFGS remembers
    proximal: float  # as in Smoothing, in units of a typical price
    width: float  # as in Smoothing
    patience: float  # go on while this many more rounds like the last would reach the cutoff


@inner
def _new_work(data: RowData, state: np.ndarray, centre: np.ndarray, z: np.ndarray) -> Work:
    size, n_rows, nnz = len(state), len(data.weights), len(data.values)
    alive, count = np.empty(size, np.uint32), ZERO
    for i in range(size):
        if state[i] != FREE:
            centre[i] = state[i]
        if state[i] != OUT:
            alive[count] = i
            count += 1
    return Work(
        state,
        alive[:count],
        centre,
        z,
        np.zeros(size),
        np.zeros(size),
        np.zeros((n_rows, 6)),
        np.empty((nnz, 6)),
        np.zeros(nnz),
        np.zeros(nnz),
        np.empty(n_rows, np.uint32),
        np.zeros(n_rows),
    )


@inlined
def _can_bind(links: Links, link: int, state: np.ndarray) -> bool:
    """Whether a rule can still be broken, or a cut still says more than Σ w <= 1."""
    least = most = links.constants[link]
    anchored = False
    for k in range(links.side_starts[link], links.side_starts[link + 1]):
        value, status = links.side_values[k], state[links.side_features[k]]
        least += value if status == IN or (status == FREE and value < 0) else 0.0
        most += value if status == IN or (status == FREE and value > 0) else 0.0
        anchored |= status == IN and value > 0
    return least < -SLACK if links.rows[link] < 0 else most > 0 and not anchored


@inlined
def _record_stakes(data: RowData, work: Work, slopes: np.ndarray, stakes: np.ndarray) -> None:
    """A feature's stake is how much its scores move the loss, to first order and without signs."""
    for i in work.alive:
        pull = 0.0
        for e in range(data.starts[i], data.starts[i + 1]):
            pull += data.weights[data.rows[e]] * abs(data.values[e] * slopes[data.rows[e]])
        stakes[i] = pull * abs(work.coef[i]) * work.z[i]


@kernel
def row_dual_bound(
    data: RowData,
    links: Links,
    schedule: Schedule,
    price: float,
    batch: Batch,
    node: int,
    goal: Goal,
) -> None:
    """Raise one node's value, if the dual proves more.

    Its warm start holds the rows' slopes and levels, every link's multiplier, and the centre of z.
    """
    fixed, n_links, state = 2 * len(data.weights), len(links.rows), batch.states[node]
    warm = batch.warm[node]
    multipliers = warm[fixed : fixed + n_links]
    work = _new_work(data, state, warm[fixed + n_links :], batch.z[node])
    candidates, used = np.empty(n_links, np.uint32), np.empty(n_links, np.uint32)
    point, gradient = np.empty(fixed + n_links), np.empty(fixed + n_links)
    best_point = np.empty(fixed + n_links)
    n_candidates = n_used = ZERO
    for v in range(fixed):
        low, high = limits(data, v)
        point[v] = min(max(warm[v], low), high)
    for link in range(n_links):
        if not _can_bind(links, link, state):
            multipliers[link] = 0.0
            continue
        candidates[n_candidates] = link
        n_candidates += 1
        if multipliers[link] > 0:
            used[n_used], point[fixed + n_used] = link, multipliers[link]
            n_used += 1
    rough = Smoothing(schedule.proximal * price, schedule.width, 0.0)
    earlier = smoothed = -np.inf
    for round_ in range(schedule.rounds + 1):
        # The best point with sharp corners gives the bound; the last, with round ones, z and w.
        for sharp in range(1 if round_ > 0 else 0, -1, -1):
            smoothing = Smoothing(rough.proximal, 0.0 if sharp else rough.width, price * sharp)
            chosen = (best_point if sharp else point)[: fixed + n_used]
            bound, rest, _ = evaluate_dual(
                data, links, used[:n_used], work, chosen, smoothing, gradient
            )
            if bound > batch.values[node]:
                rises = batch.rise_in[node], batch.rise_out[node]
                batch.values[node] = rest + price_out(state, work.reduced_cost, rises[0], rises[1])
        copy(warm, point[:fixed])
        for v in range(n_used):
            multipliers[used[v]] = point[fixed + v]
        if round_ > 0:
            copy(work.centre, work.z)
        hopeless = smoothed + schedule.patience * max(smoothed - earlier, 0.0) < goal.cutoff
        if batch.values[node] >= goal.cutoff or goal.stop[0] or round_ == schedule.rounds:
            break
        if round_ > 1 and hopeless and not goal.precise:
            break
        n_used = ZERO  # a link joins the ascent while it has a multiplier or is violated
        for link in candidates[:n_candidates]:
            covered, side = link_sums(links, link, work)
            if multipliers[link] > 0 or min(covered, 1.0) > side + VIOLATED:
                used[n_used], point[fixed + n_used] = link, multipliers[link]
                n_used += 1
        earlier = smoothed
        moving, steps, depth = point[: fixed + n_used], schedule.steps, schedule.depth
        smoothed = climb(
            data, links, used[:n_used], work, moving, rough, steps, depth, best_point, goal
        )
    batch.estimates[node] = smoothed
    _record_stakes(data, work, point, batch.stakes[node])
