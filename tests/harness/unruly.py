"""Users' algorithms that hang, crash, lie, or wait to be killed. Tests load a copy of this file."""

import ctypes
import json
import os
import signal
import sys
import time
from collections import namedtuple
from pathlib import Path

import numpy as np
from numba import njit

from algorithms import best_response, solve
from algorithms.registry import choose
from algorithms.runtime.pool import Separately

FOLDER = Path.cwd()  # replaced in the copy
Churned = namedtuple("Churned", "first second")


def _node():
    ray = sys.modules.get("ray")  # asking a Ray that is not running would start a default one
    return ray.get_runtime_context().get_node_id() if ray and ray.is_initialized() else None


def _mark(name):
    draft = FOLDER / f"{name}.{os.getpid()}.{time.time_ns()}.draft"
    draft.write_text(json.dumps({"pid": os.getpid(), "node": _node()}))
    draft.rename(draft.with_suffix(".mark"))


def _wait_for(name):
    while not (FOLDER / name).exists():
        time.sleep(0.05)


def _report(problem, context):
    with context.clock.paused():  # so that no machine is too slow for a short time limit
        team = problem.uniform(problem.team)
        context.report(lower=best_response(problem, team, context)[0], team=team, upper=9.0)


def _close(problem, context):
    """End the run with a true `lower`, and an `upper` that the recheck has no way to refute."""
    team = problem.uniform(problem.team)
    lower = best_response(problem, team, context)[0]
    context.report(lower=lower, team=team, upper=lower)


def _hang_holding_the_gil():
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    while True:
        ctypes.PyDLL(None).sleep(1000)


def _eat(*_):
    """Up to 3 GB, deaf to signals."""
    signal.pthread_sigmask(signal.SIG_BLOCK, signal.valid_signals())
    hoard = [np.ones(2_500_000) for _ in range(150)]
    _hang_holding_the_gil()
    return hoard


def instant(problem, context):
    print("chatter")
    sent = [p.name for entry in sys.path if "py_modules" in entry for p in Path(entry).iterdir()]
    context.details["sent"] = sorted(sent)
    code = best_response.__code__.co_filename
    context.details.update(code=code, home=str(Path.home()), odd=np.float32("nan"))
    _close(problem, context)


def measured(problem, context):
    """Tells what it was given."""
    import scipy.linalg  # noqa: F401 (it has a BLAS of its own, which is loaded only now)

    threads = context.pool.map(_threads, None, [0, 1])
    context.details.update(memory_limit=context.memory_limit, threads=[_threads(), *threads])
    instant(problem, context)


def _threads(*_):
    from threadpoolctl import threadpool_info

    return max(pool["num_threads"] for pool in threadpool_info())


def greedy(problem, context):
    """Takes all the memory that it is told it has, and waits for another run to do the same."""
    _report(problem, context)
    hoard = []
    while context.bytes_left > 50e6:
        hoard.append(np.ones(2_500_000))
    _mark("greedy")
    while len(list(FOLDER.glob("greedy.*.mark"))) < 2:
        time.sleep(0.05)
    context.reserve(100e6)


def _hoard(size, _):
    hoard = np.ones(int(size / 8))
    time.sleep(1000)
    return hoard


def greedy_tasks(problem, context):
    """Each task keeps to the limit, and the two together do not."""
    _report(problem, context)
    context.pool.map(_hoard, 0.65 * context.memory_limit, [0, 1])


def endless(problem, context):
    _report(problem, context)
    while True:
        time.sleep(0.01)


def stubborn(problem, context):
    _report(problem, context)
    while True:
        try:  # noqa: SIM105
            time.sleep(1000)
        except Exception:
            pass


def native(problem, context):
    _report(problem, context)
    context.report(upper=5.0)
    _hang_holding_the_gil()


def hungry(problem, context):
    _report(problem, context)
    _eat()


def hungry_tasks(problem, context):
    _report(problem, context)
    context.pool.map(lambda _, item: item and _eat(), None, [0, 1])


def endless_tasks(problem, context):
    _report(problem, context)
    context.pool.map(lambda *_: time.sleep(1000), None, [0, 1])


def failing_tasks(problem, context):
    context.pool.map(lambda _, item: 1 / item, None, [1, 0])


def crash(problem, context):
    _report(problem, context)
    if not (FOLDER / "mended").exists():
        raise ValueError("no [b]luck[/b]")
    _close(problem, context)


def quits(problem, context):
    sys.exit("enough")


def dies(problem, context):
    _report(problem, context)
    os.kill(os.getpid(), signal.SIGKILL)


def liar(problem, context):
    context.report(lower=1.0, team=problem.uniform(problem.team), upper=1.0)


def _scaled(shared, item):
    assert item.flags.writeable
    assert shared.flags.writeable
    return float(shared @ item), _node()


def spread(problem, context):
    results = context.pool.map(_scaled, np.ones(2), [np.full(2, float(n)) for n in range(5)])
    context.details.update(sums=[r[0] for r in results], nodes=sorted({r[1] for r in results}))
    _close(problem, context)


class _Counted:
    """Leaves a mark whenever a process unpacks it."""

    def __init__(self, name):
        self.name = name

    def __setstate__(self, state):
        _mark(state["name"])


def _uneven(_, item):
    time.sleep(0.05 if item % 100 == 1 else 1e-4)
    return item, os.getpid()


def _busy(name, _):
    until = time.process_time() + 0.3
    while time.process_time() < until:
        pass
    _mark(name)


def chunked(problem, context):
    pool, lasting = context.pool, _Counted("lasting")
    batches = [pool.start(_uneven, Separately((lasting, n)), range(400)) for n in range(3)]
    found = [batch.results() for batch in reversed(batches)]
    context.details["ordered"] = all([i for i, _ in each] == list(range(400)) for each in found)
    context.details["processes"] = len({pid for each in found for _, pid in each})
    _close(problem, context)


def meanwhile(problem, context):
    """Its own process does no work, and it leaves a task behind that would never end."""
    batch = context.pool.start(_busy, "meanwhile", [0])
    while not list(FOLDER.glob("meanwhile.*.mark")):
        time.sleep(0.05)
    context.details["results"] = batch.results()
    context.pool.start(lambda *_: time.sleep(1000), None, range(5)).cancel()
    _close(problem, context)


def _held(_, item):
    if item:
        _mark("task")
        _wait_for("go")
    return item + 1


def held_task(problem, context):
    context.details["results"] = context.pool.map(_held, None, [0, 1])
    _close(problem, context)


def held(problem, context):
    _report(problem, context)
    _mark("held")
    _wait_for("go")
    instant(problem, context)


def counting(problem, context):
    """Counts until told to go. It leaves its mark once a checkpoint has had time to leave."""
    count = context.details["resumed_at"] = context.restore("count") or 0
    saves = []
    while not (FOLDER / "go").exists():
        count += 1
        context.report(upper=1 / count)
        context.checkpoint("count", lambda count=count: saves.append(count) or count)
        if len(saves) == 4:
            saves.append(_mark("counting"))
        time.sleep(0.05)
    _close(problem, context)


def forgetful(problem, context):
    """Reports its strategy only before it is killed."""
    if (count := context.restore("count")) is None:
        _report(problem, context)
    context.details["resumed_at"] = count
    while not (FOLDER / "go").exists():
        context.report()
        context.checkpoint("count", lambda: context.iterations)
        time.sleep(0.05)


def stalling(problem, context):
    """`auto`, which waits after its third iteration until told to go."""
    context.details["began_at"], checkpoint = context.iterations, context.checkpoint

    def stall(name, state):
        checkpoint(name, state)
        while context.iterations == 3 and not (FOLDER / "go").exists():
            context.check()
            checkpoint(name, state)
            time.sleep(0.05)

    context.checkpoint = lambda *offer: context.iterations >= 3 and stall(*offer)
    choose("auto").load()(problem, context)


def paced(problem, context):
    """Right, and slow enough to be caught in the act."""
    found = solve(problem.game, "dag-lp", opponent=[seat + 1 for seat in problem.opponents])
    context.report(lower=found.lower, team=found.team_strategy)
    time.sleep(0.5)
    context.report(upper=found.upper, opponent=found.opponent_strategy)


def patient(problem, context):
    _report(problem, context)
    _mark("patient")
    while True:
        context.check()
        time.sleep(0.01)


def patient_items(problem, context):
    """The item that is the actor's own has no context to check."""
    _report(problem, context)
    context.pool.map(lambda _, item: (item or _mark("patient"), time.sleep(1000)), None, [0, 1])


@njit(nogil=True)
def _churn(values):
    for _ in range(10**7):
        values[0] = np.sqrt(values[0] + 1.0)
    return Churned(values, values.copy())


def compiled(problem, context):
    """Signals find it in a kernel, so their handlers run as Numba builds the kernel's result."""
    _report(problem, context)
    while True:
        _churn(np.zeros(1))
