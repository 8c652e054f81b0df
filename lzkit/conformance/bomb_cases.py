"""A decoder that is given the payload of very long data, and room for little, must stop early.

What it costs is compared, never held to a number: with the same for shorter data, which shows its fixed tables,
and with an ordinary payload as long, which shows what it may fairly spend on reading its input.
"""

from collections.abc import Callable, Iterator
from contextlib import closing, suppress
from functools import partial

from lzkit._contract.parameters import Params
from lzkit.conformance import edges, generic
from lzkit.conformance.failure import Failure, NotChecked, concerning
from lzkit.conformance.hostile_cases import as_memory_fault
from lzkit.conformance.protocol import Request
from lzkit.conformance.rig import Case, Rig
from lzkit.conformance.shapes import generated
from lzkit.conformance.worker import Cost
from lzkit.conformance.workers import Worker

_SIZES = (4400, *edges.LADDER[3:], 32 << 20)
_LEAST = edges.LADDER[4]  # below this, the last match that a decoder may finish is too large a part
_ROOM = 100
_SECONDS = 2
_NOTICEABLE = 0.02  # seconds
_BOMBS: dict[str, Callable[[int], bytes]] = {
    "run": bytes,
    "period": lambda size: (generated("text", 24) * (size // 24 + 1))[:size],
}


def cases(rig: Rig) -> Iterator[Case]:
    for name in _BOMBS:
        yield Case(f"bomb/{name}", {}, partial(_bomb, rig, name))


def _new_worker(rig: Rig) -> "closing[Worker]":
    if rig.another is None:
        raise NotChecked("bombs: they need a process of their own, so install the codec and give its name")
    return closing(rig.another())


def _bomb(rig: Rig, name: str) -> None:
    params, letters = rig.writable({})
    payloads: dict[int, bytes] = {}

    def encode(data: bytes, wait: float) -> None:
        with suppress(Failure):  # other cases judge the encoder
            payloads[len(data)] = rig.checks.payload_for(params, generic.spelt_in(data, letters), wait)
        if len(data) not in payloads:
            raise NotChecked

    with suppress(NotChecked):
        for seconds in _SECONDS, 4 * _SECONDS:  # more only if less gives no bomb at all
            if max(payloads, default=0) < _LEAST:
                sizes = _SIZES if seconds == _SECONDS else _SIZES[: _SIZES.index(_LEAST) + 1]
                rig.paced(seconds, (edges.Sample("", _BOMBS[name](size)) for size in sizes), encode)
    if max(payloads, default=0) < _LEAST:
        rig.notes.append(f"bombs: the encoder does not make the payload of {_LEAST} letters in time")
        return
    with _new_worker(rig) as worker:
        shorter = {True: Cost(0, 0, 0), False: Cost(0, 0, 0)}
        for size, payload in payloads.items():
            for sized, before in shorter.items():
                request = Request("decode", params, payload, _ROOM if sized else None, _ROOM)
                request = request._replace(seconds=rig.options.timeout + 20 * _SECONDS)
                try:
                    shorter[sized] = cost = worker.cost_of(request)
                    if size >= _LEAST:
                        _judge(rig, worker, request, size, cost, before)
                except Failure as failure:
                    failure.rule = "ANY-16" if failure.exhausted else as_memory_fault(failure, "decode").rule
                    failure.made = f"the payload of {size} letters that repeat"
                    raise concerning(request, failure) from None


def _judge(rig: Rig, worker: Worker, request: Request, size: int, cost: Cost, shorter: Cost) -> None:
    memory = max(cost.allocated - shorter.allocated, cost.resident)
    if memory < size // 2 and cost.seconds < max(_NOTICEABLE, 2 * shorter.seconds):
        return
    ordinary = list(_ordinary(rig, request.params, len(request.given)))
    if memory >= size // 2:
        fair = 0
        for _, payload in ordinary:
            with _new_worker(rig) as unused:
                unused.cost_of(request._replace(given=payload[:0]))
                control = unused.cost_of(request._replace(given=payload))
            fixed = min(shorter.allocated, control.allocated, cost.allocated - memory)
            fair = max(fair, max(control.allocated - fixed, control.resident) * len(request.given) // len(payload))
        if memory >= size // 2 + fair:
            problem = f"with room for {_ROOM} letters, the decoder takes memory for all that the payload holds"
            raise Failure("ANY-16", problem, expected="no more than for a short payload", actual=f"{memory} bytes more")
    whole = (request._replace(given=payload, size=length, limit=length) for length, payload in ordinary)
    reading = max(worker.cost_of(one).seconds * len(request.given) / len(one.given) for one in whole)
    allowed = _NOTICEABLE + 2 * shorter.seconds + 4 * reading
    if all(worker.cost_of(request).seconds > allowed for _ in range(3)):
        problem = f"with room for {_ROOM} letters, the decoder takes the time for all that the payload holds"
        raise Failure("ANY-16", problem, expected=f"at most {allowed:.3f} s", actual=f"{cost.seconds:.3f} s")


def _ordinary(rig: Rig, params: Params, length: int) -> Iterator[tuple[int, bytes]]:
    """The sizes and payloads of text and of noise, about as long as the bomb if that can be had."""
    letters = rig.writable({})[1]
    for shape, letters_per_byte in ("text", 2), ("noise", 1):
        data = generic.spelt_in(
            generated(shape, min(max(letters_per_byte * length, 4 * _ROOM), edges.LADDER[3])), letters
        )
        yield len(data), rig.checks.payload_for(params, data, 10 * rig.options.timeout) or b"\0"
