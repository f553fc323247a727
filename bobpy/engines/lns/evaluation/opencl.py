"""The evaluator that runs kernels.cl: it lays the program out in buffers and launches the kernels."""

from __future__ import annotations

from typing import Any

import numpy as np
import pyopencl as cl

from bobpy.engines.lns.evaluation.device import LAYOUT, REQUEST, build_kernels
from bobpy.engines.lns.evaluation.program import Operation, ScoringProgram
from bobpy.engines.lns.evaluation.walks import BestCandidate, Integers, Readout, Walks
from bobpy.engines.lns.moves import MOVES

OpenClError = cl.Error
_CELL = np.dtype("i8,i8,i4,i4,i4,i4,i4,i4")
_EDGE = np.dtype("i8,i4,i2,i2")
_SCORE_WORDS = 6
#: Rough costs, for estimates of effort that do not read the clock.
_SECONDS_PER_LAUNCH = 1e-4
_SECONDS_PER_WORK = 2e-9
#: Lanes on a GPU, for each compute unit, and the part of its memory that they may fill.
_GPU_LANES = 128
_GPU_GROUP = 32
_GPU_MEMORY_SHARE = 0.25


class OpenClEvaluator:
    """Takes a batch of walks on an OpenCL device."""

    def __init__(self, program: ScoringProgram, device: Any, *, gpu_layout: bool | None = None) -> None:
        """`gpu_layout` lets a test run on a CPU what a GPU would be given."""
        self.program = program
        self.threads = 1
        self._gpu = bool(device.type & cl.device_type.GPU) if gpu_layout is None else gpu_layout
        kernels = build_kernels(device, self._gpu)
        self._context = kernels.get_info(cl.program_info.CONTEXT)
        self._queue = cl.CommandQueue(self._context)
        self._walk, self._choose = cl.Kernel(kernels, "walk"), cl.Kernel(kernels, "choose")
        #: One size of work group for all launches, as a driver may compile again for each.
        self._group = min(_GPU_GROUP, device.max_work_group_size) if self._gpu else 1
        self._homes = _homes(program)
        *constants, memory, self._layout = _lay_out(program, self._homes.tolist())
        self._constants = [self._buffer(array) for array in constants]
        self._blank = memory
        self._readout = Readout(program)
        self._most_lanes = device.max_compute_units
        if self._gpu:
            room = min(device.global_mem_size * _GPU_MEMORY_SHARE, device.max_mem_alloc_size)
            lanes = min(self._most_lanes * _GPU_LANES, int(room // memory.nbytes))
            self._most_lanes = max(1, lanes // self._group) * self._group
        self._layout["lanes"] = 0
        self._request = self._reply = self._buffer(np.zeros(1, np.int64))
        # A driver may finish compiling at the first launch, which should not fall inside a search.
        self.complete(np.array([domain.min for domain in program.domains]))

    @property
    def width(self) -> int:
        """One work item keeps one core busy, so on a CPU their number bounds the cores in use."""
        return self._most_lanes if self._gpu else min(self.threads, self._most_lanes)

    def walk(self, walks: Walks, steps: range) -> BestCandidate:
        walkers, slots = walks.slots.shape
        move = list(MOVES.values()).index(walks.move)
        fields = dict(
            zip(
                REQUEST,
                (move, walkers, slots, walks.team, walks.widest, walks.below, steps.start, steps.stop),
            )
        )
        parts = walks.slack, walks.base, walks.seeds.view(np.int64), walks.ranks, walks.slots, walks.held
        request = np.concatenate([list(fields.values()), *parts], axis=None, dtype=np.int64)
        reply = np.empty(1 + slots + walkers * (_SCORE_WORDS + slots), np.int64)
        self._make_room(request.nbytes, reply.nbytes + walks.held.nbytes)
        queue, group = self._queue, (self._group,)
        lanes = min(self.width, -(-walkers // self._group) * self._group)
        sent = cl.enqueue_copy(queue, self._request, request, is_blocking=False)
        buffers = *self._constants, self._memory, self._layout_buffer, self._request, self._reply
        self._walk(queue, (lanes,), group, *buffers)
        self._choose(queue, group, group, self._request, self._reply, cl.LocalMemory(8 * self._group))
        cl.enqueue_copy(queue, reply, self._reply, wait_for=[sent])
        (winner,), best, scores, held = np.split(reply, [1, 1 + slots, len(reply) - walkers * slots])
        lowest, costs, violations, uphill, climbed, work = scores.reshape(walkers, _SCORE_WORDS).T
        walks.held[:] = held.reshape(walkers, slots)
        found = None
        if lowest[winner] < walks.below:
            found = walks.base.copy()
            found[walks.slots[winner]] = best
        effort = _SECONDS_PER_LAUNCH + int(work.sum()) * _SECONDS_PER_WORK / lanes
        return BestCandidate(
            found, int(lowest[winner]), costs, violations, int(uphill.sum()), int(climbed.sum()), effort
        )

    def complete(self, decisions: Integers) -> tuple[int, ...]:
        slot, zero = np.zeros((1, 1), np.int64), np.zeros(1, np.int64)
        walks = Walks(MOVES["gibbs"], decisions, slot, decisions[slot], zero.view(np.uint64), zero)
        self.walk(walks, range(0))
        words, stride = len(self._blank), 8 * self._layout["lanes"]
        first_lane = np.empty(words, np.int64)
        if self._gpu:
            origins = {"buffer_origin": (0, 0), "host_origin": (0, 0)}
            pitches = {"buffer_pitches": (stride,), "host_pitches": (8,)}
            cl.enqueue_copy(self._queue, first_lane, self._memory, region=(8, words), **origins, **pitches)
        else:
            cl.enqueue_copy(self._queue, first_lane, self._memory)
        return self._readout(first_lane[self._homes])

    def _make_room(self, request_bytes: int, reply_bytes: int) -> None:
        if self._layout["lanes"] < self.width:
            self._layout["lanes"] = self.width
            self._memory = self._buffer((np.repeat if self._gpu else np.tile)(self._blank, self.width))
            self._layout_buffer = self._buffer(np.array([self._layout[name] for name in LAYOUT], np.int64))
        if self._request.size < request_bytes or self._reply.size < reply_bytes:
            self._request = self._buffer(np.zeros(max(request_bytes, self._request.size), np.uint8))
            self._reply = self._buffer(np.zeros(max(reply_bytes, self._reply.size), np.uint8))

    def _buffer(self, array: np.ndarray) -> Any:
        return cl.Buffer(self._context, cl.mem_flags.READ_WRITE | cl.mem_flags.COPY_HOST_PTR, hostbuf=array)


def _homes(program: ScoringProgram) -> Integers:
    """The word that holds each cell's value: its total, if it is a sum that no cell reads."""
    homes = 2 * np.arange(len(program.cells))
    unread = {at for at, cell in enumerate(program.cells) if cell.terms and cell.operation is Operation.SUM}
    for cell in program.cells:
        unread.difference_update(cell.operands, [read for _, read in cell.terms])
    homes[list(unread)] += 1
    return homes


def _lay_out(
    program: ScoringProgram, homes: list[int]
) -> tuple[np.ndarray, np.ndarray, Integers, Integers, Integers, dict[str, int]]:
    """The cells, edges, tables and choices of kernels.cl, a lane's memory at first, and where its parts are.

    At first every value is 0 and every computed cell is marked.
    """
    count, decisions = len(program.cells), len(program.decisions)
    tables, words = list(program.tables), 2 * count
    edges: list[list[tuple[int, int, bool, bool]]] = [[] for _ in program.cells]
    places, filled = [], {}
    for index, cell in enumerate(program.cells):
        tallied = cell.operation is Operation.REPEATS
        for weight, read in cell.terms:
            edges[read].append((weight, index, False, homes[index] == 2 * index))
        for read in cell.operands:
            edges[read].append((0, index, tallied, True))
        filled[2 * index + 1] = len(cell.operands) - 1 if tallied else cell.offset
        places.append(words if tallied else len(tables) if cell.operands else cell.at)
        if tallied:
            filled[words + min(max(0, cell.low), cell.high) - cell.low] = len(cell.operands)
            words += cell.high - cell.low + 1
        else:
            tables += cell.operands
    ends = np.cumsum([0, *map(len, edges)]).tolist()
    cells = [
        (cell.low, cell.high, cell.operation, place, len(cell.operands), first, last, 0)
        for cell, place, first, last in zip(program.cells, places, ends, ends[1:])
    ]
    marks = _bits(decisions, count)
    marked_words = _bits(0, len(marks))
    memory = np.zeros(words, np.int64)
    memory[list(filled)] = list(filled.values())
    # The 16 spare words keep two lanes off one cache line.
    memory = np.concatenate([memory, marks, marked_words, np.zeros(2 * decisions + 16, np.int64)])
    layout = {"decisions": decisions, "cost": homes[program.cost], "violation": homes[program.violation]}
    layout |= {"words": len(memory), "marks": words, "marked_words": words + len(marks)}
    layout["changed"] = layout["marked_words"] + len(marked_words)
    return (
        np.array(cells, _CELL),
        np.array([edge for outgoing in edges for edge in outgoing] or [(0, 0, False, False)], _EDGE),
        np.array(tables or [0], np.int64),
        np.array(program.choices, np.int64),
        memory,
        layout,
    )


def _bits(start: int, stop: int) -> Integers:
    """Words in which the bits of a range are set."""
    bits = np.zeros(-(-stop // 64) * 64, bool)
    bits[start:stop] = True
    return np.packbits(bits, bitorder="little").view(np.int64)
