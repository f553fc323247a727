"""The search's CPUs on a Ray cluster: a placement group of one CPU for each worker.

Ray decides where each goes, shows those that do not fit to its autoscaler, places those of a dead node again,
and frees them all if the caller dies. So bobpy needs no list of the nodes and their free CPUs.
"""

import atexit
import contextlib
import logging
import queue
import threading
import time
from collections import defaultdict
from collections.abc import Callable
from typing import Any

import ray
from ray.util import placement_group, placement_group_table, remove_placement_group

from bobpy.errors import InputError

#: The seconds between two looks at the cluster: a part of the time so far, within these limits.
_POLL_PART, _SHORTEST_POLL, _LONGEST_POLL = 0.2, 0.02, 0.7
#: How long `close` waits for the CPUs to be given back.
_CLOSE_SECONDS = 10
#: Asking for a group's place is a call to Ray's head. With many waiting, each round asks for so many in vain.
_MOST_MISSES = 32


class Reservations:
    """A thread of its own talks to Ray's head, so that a head that does not answer holds up no time limit."""

    def __init__(
        self, cores: int, tell: Callable[[str, int], None], fail: Callable[[Exception], None]
    ) -> None:
        """0 cores means all that are free, now or later. `tell` gets a node's id and its further CPUs."""
        self._cores, self._tell, self._fail = cores, tell, fail
        #: The CPUs that have been asked for.
        self.count = cores
        self._waiting: list[Any] = []
        self._placed: defaultdict[str, list[Any]] = defaultdict(list)
        self._refused: dict[str, str] = {}
        self._lost: queue.SimpleQueue[tuple[str, str | None]] = queue.SimpleQueue()
        self._is_connected, self._closed = False, threading.Event()
        self._thread = threading.Thread(target=self._run, name="bobpy reserves", daemon=True)
        self._thread.start()

    def look_again(self, node: str, refusal: str | None = None) -> None:
        """The node's actor has gone, so its CPUs are told again once they have a place."""
        self._lost.put((node, refusal))

    def close(self) -> None:
        self._closed.set()
        if self._is_connected:
            self._thread.join(_CLOSE_SECONDS)

    def _run(self) -> None:
        try:
            _connect()
            self._is_connected, started = True, time.monotonic()
            while not self._closed.is_set():
                self._take_losses()
                self._ask()
                self._find_places()
                pause = _POLL_PART * (time.monotonic() - started)
                self._closed.wait(min(max(pause, _SHORTEST_POLL), _LONGEST_POLL))
        except Exception as error:
            self._fail(error)
        finally:
            with contextlib.suppress(Exception):  # The caller has left Ray, which freed them.
                for group in self._groups():
                    remove_placement_group(group)

    def _groups(self) -> list[Any]:
        return [*self._waiting, *(group for groups in self._placed.values() for group in groups)]

    def _take_losses(self) -> None:
        while not self._lost.empty():
            node, refusal = self._lost.get()
            self._waiting += self._placed.pop(node, ())
            if refusal:
                self._refused[node] = refusal
                while self._waiting:  # They are asked for again, with a rule that keeps them off that node.
                    remove_placement_group(self._waiting.pop())
                usable = (n["NodeID"] for n in ray.nodes() if n["Alive"] and n["Resources"].get("CPU"))
                if all(other in self._refused for other in usable):
                    raise InputError(refusal)

    def _ask(self) -> None:
        held = len(self._groups())
        if not self._cores:
            # The free CPUs are known with a delay. Asking for more than exist would make the cluster grow.
            nodes = [node for node in ray.nodes() if node["Alive"] and node["NodeID"] not in self._refused]
            free = ray.available_resources().get("CPU", 0) - len(self._waiting)
            self.count = max(1, held, int(min(held + free, sum(n["Resources"].get("CPU", 0) for n in nodes))))
        rule = [{"ray.io/node-id": f"!in({','.join(self._refused)})"}] if self._refused else None
        for _ in range(self.count - held):
            self._waiting.append(placement_group([{"CPU": 1}], bundle_label_selector=rule))

    def _find_places(self) -> None:
        found: defaultdict[str, int] = defaultdict(int)
        missed: list[Any] = []
        while self._waiting and len(missed) < _MOST_MISSES:
            table = placement_group_table(self._waiting[0])
            if table.get("state") == "CREATED":
                self._placed[node := table["bundles_to_node_id"][0]].append(self._waiting.pop(0))
                found[node] += 1
            else:
                missed.append(self._waiting.pop(0))
        self._waiting += missed
        for node, count in found.items():
            self._tell(node, count)


def _connect() -> None:
    """In this thread, Ray leaves the program's signal handlers alone."""
    if ray.is_initialized():
        return
    try:
        ray.init(address="auto", logging_level=logging.ERROR)
        atexit.register(ray.shutdown)  # Its own handler would first sleep for half a second.
    except ConnectionError:
        raise InputError(
            "no Ray cluster was found; run 'ray start --head', set RAY_ADDRESS, or call ray.init() first"
        ) from None
    except Exception as error:  # Such as a missing token, or another version of Ray.
        raise InputError(f"cannot connect to Ray: {' '.join(str(error).split())}") from None
