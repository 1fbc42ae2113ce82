"""Which master steps next. Each hands over to the next one that the settings allow."""

import math

from algorithms.auto.masters.master import Master
from algorithms.auto.masters.proximal import ProximalMaster
from algorithms.auto.masters.regret import RegretMaster
from algorithms.auto.masters.vertex import VertexMaster
from algorithms.auto.state import EngineState

_MASTERS: dict[str, type[Master]] = {
    kind.name: kind for kind in (RegretMaster, ProximalMaster, VertexMaster)
}
# Where graphs grow, a larger game takes more rounds of an exact master, and each is more expensive
# after an early handover, since its working sets never shrink.
_ROUNDS = 6, 32  # at least and at most; between them, the most times the root of half the work
_NEARLY = 3  # within this many times the wanted gap, the regret master gets twice as long


def first_master(state: EngineState) -> Master:
    """Return the first of the allowed masters, for the sides as they start."""
    kind = _MASTERS[state.settings.masters[0]]
    if kind is not RegretMaster:  # the others begin from replies to some plan
        with state.context.phase("pricing"):
            state.price(kind.busy, 0.0)
    return kind(state)


def next_master(master: Master, state: EngineState) -> Master | None:
    """Renew the working sets, and return the master that steps next, if any can help."""
    names = state.settings.masters
    later = [_MASTERS[name] for name in names[names.index(master.name) + 1 :]]
    if later and isinstance(master, RegretMaster) and (cheap := _if_cheap(later[0], master, state)):
        state.context.log(f"the {cheap.name} master is now cheap enough, and takes over")
        return cheap
    if master.renew(state):
        return master
    state.context.log(f"the {master.name} master can do no better")
    return later[0](state) if later else None


def _if_cheap(kind: type[Master], regret: RegretMaster, state: EngineState) -> Master | None:
    """Return a master of `kind`, once `regret` has cost as much as that one's rounds will."""
    work, rounds = regret.work + state.round_work, 2.0
    if not all(side.complete for side in state.sides):
        rounds = max(_ROUNDS[0], _ROUNDS[1] * min(math.sqrt(work / 2), 1.0))
    if state.gap < _NEARLY * state.wanted:
        rounds *= 2
    affordable = work / rounds - state.round_work
    if affordable <= regret.successor_work:
        return None
    kept = [side.kept for side in state.sides]
    successor = kind(state)
    needed = successor.forecast(state, 2 * affordable)
    if needed <= affordable:
        return successor
    regret.successor_work = min(needed, 2 * affordable)  # a forecast is expensive too
    for side, own in zip(state.sides, kept, strict=True):
        side.kept = own
    return None
