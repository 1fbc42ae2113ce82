"""Count each node's failures, and keep runs off a node that fails, for longer each time."""

import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import dataclass

_LONGEST_REST_SECONDS = 300.0
# Failures in a row after which a sweep that cannot do without the node ends. The second count takes
# over 10 minutes, which is how long a Ray node remembers that an environment failed to install.
_FAILURES_IF_NONE_WORKED, _FAILURES_IF_ANY_WORKED = 5, 11
_DEAD_RUNS = 3  # different ones in a row, since one run's own crash says nothing of the node


@dataclass
class Fault:
    """A node's failures since it last finished a run."""

    cause: str = ""
    count: int = 0
    rests_until: float = 0.0

    @property
    def rest_seconds(self) -> float:
        """The length of the rest that followed the latest failure."""
        return min(2.0 ** min(self.count - 1, 30), _LONGEST_REST_SECONDS)


class NodeHealth:
    """The driver's record of which nodes fail, by Ray's node id."""

    def __init__(self, proven: bool, clock: Callable[[], float] = time.monotonic) -> None:
        """Start with no failures. `proven` says that the environment is known to work somewhere."""
        self.faults: dict[str, Fault] = {}
        self._proven = proven
        self._clock = clock
        self._dead_runs: defaultdict[str, set[str]] = defaultdict(set)
        self._sound: set[str] = set()  # the nodes on which the last run to end did not die

    @property
    def resting(self) -> set[str]:
        """The nodes on which nothing should be started now."""
        now = self._clock()
        return {node for node, fault in self.faults.items() if now < fault.rests_until}

    def failed(self, node: str, cause: str) -> Fault | None:
        """Count a failure and rest the node. Return None if it was resting already.

        So the reservations that fail together on one node count as one failure.
        """
        fault = self.faults.setdefault(node, Fault())
        if self._clock() < fault.rests_until:
            return None
        self._sound.discard(node)
        fault.cause, fault.count = cause, fault.count + 1
        fault.rests_until = self._clock() + fault.rest_seconds
        return fault

    def run_died(self, node: str, run: str) -> Fault | None:
        """Note a run's death. It is the node's failure if several die there and not elsewhere."""
        self._sound.discard(node)
        self._dead_runs[node].add(run)
        if len(self._dead_runs[node]) < _DEAD_RUNS or not self._sound:
            return None
        return self.failed(node, f"{len(self._dead_runs[node])} different runs in a row died")

    def has_died_on(self, node: str, run: str) -> bool:
        """Say whether `run` is among those that died on `node` since it last finished one."""
        return run in self._dead_runs.get(node, ())

    def run_finished(self, node: str) -> None:
        """Forget the node's failures, since a run has ended there with its process alive."""
        self._proven = True
        self._sound.add(node)
        self.faults.pop(node, None)
        self._dead_runs.pop(node, None)

    def is_hopeless(self, node: str) -> bool:
        """Say whether `node` has failed so often that it is not worth waiting for."""
        most = _FAILURES_IF_ANY_WORKED if self._proven else _FAILURES_IF_NONE_WORKED
        return node in self.faults and self.faults[node].count >= most
