"""Makes the suites for what is installed, for a `Codec` object, or for a program."""

import shlex

from lzkit._contract.codec import DEFAULT_CODEC, Codec
from lzkit._contract.errors import ParameterError
from lzkit._registry import Offer, installed
from lzkit.conformance.checks import Checks
from lzkit.conformance.subjects import DEFAULT_TIMEOUT, LocalCodec, LocalFormat, Program, Subject, Worker
from lzkit.conformance.suite import Suite


def for_codec(name: str, implementation: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> list[Suite]:
    """One for each implementation and version."""
    installed().find(name, implementation)  # for its error
    offers, suites = installed().offers[name], []
    for offer in offers:
        if implementation is None or offer.answers_to(implementation):
            peers = [other for other in offers if other.codec.version == offer.codec.version]
            other = next((peer for peer in peers if peer is not offer), None)
            partner: Subject | None = None
            if other:
                partner = LocalCodec(other.codec) if other.built_in else _codec_worker(other, timeout)
            checks = Checks(_codec_worker(offer, timeout), offer.codec, partner, trusts_partner=other is peers[0])
            label = offer.label if len(peers) == len(offers) else f"{offer.label}, version {offer.codec.version}"
            suites.append(Suite(name, label, checks, ["--codec", name, "--implementation", offer.label]))
    return suites


def codec_inside(format_name: str) -> str:
    """The codec whose implementations a format is tested with."""
    return DEFAULT_CODEC if format_name == "lzk" else installed().format(format_name).codec


def for_format(name: str, implementation: str | None = None, timeout: float = DEFAULT_TIMEOUT) -> list[Suite]:
    inner = codec_inside(name)
    installed().find(inner, implementation)
    offers = installed().offers[inner]
    labels = [o.label for o in offers if o.provider == offers[0].provider and o.answers_to(implementation or o.label)]
    return [
        Suite(
            name,
            label,
            Checks(Worker({"format": name}, timeout, label), None),
            ["--format", name, "--implementation", label],
        )
        for label in dict.fromkeys(labels)
    ]


def for_object(codec: Codec) -> Suite:
    """It runs in this process, as no other could find it."""
    known = (offer for offer in installed().offers.get(codec.name, []) if offer.codec.version == codec.version)
    partner = next((LocalCodec(offer.codec) for offer in known if offer.built_in), None)
    return Suite(codec.name, codec.implementation, Checks(LocalCodec(codec), codec, partner, True), [])


def for_program(command: str, kind: str, name: str, timeout: float = DEFAULT_TIMEOUT) -> Suite:
    """`kind` is `codec` or `format`."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise ParameterError(f"the command cannot be split into words: {error}") from None
    if not words:
        raise ParameterError("the command is empty")
    codec, partner = None, LocalFormat(name, None)
    if kind == "codec":
        codec = installed().find(name).codec
    else:
        codec_inside(name)  # for its error
    checks = Checks(Program(words, {kind: name}, timeout), codec, LocalCodec(codec) if codec else partner, True)
    return Suite(name, command, checks, [f"--{kind}", name, "--exec", command])


def _codec_worker(offer: Offer, timeout: float) -> Subject:
    return Worker({"codec": offer.codec.name}, timeout, offer.label, str(offer.codec.version))
