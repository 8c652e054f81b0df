"""Makes a codec's own vectors from the generic inputs."""

from lzkit._contract.codec import Codec, letters_of
from lzkit.conformance import generic, vectors
from lzkit.conformance.protocol import Request
from lzkit.conformance.subjects import LocalCodec


def frozen(codec: Codec) -> str:
    """The text of the file. The encoder stays free to improve: only how these payloads decode is fixed."""
    subject, made = LocalCodec(codec), []
    trials = [(setting, given) for setting in generic.settings(codec) for given in generic.inputs_for(bool(setting))]
    for setting, given in [*trials, *generic.fillings(codec)]:
        if given is None:
            continue
        params = codec.resolve(setting)
        data = given.spelt_in(letters_of(codec, params))
        if (payload := subject.ask(Request("encode", params, data)).result) is None:
            continue
        name = f"{given.id}/{generic.label(setting)}"
        vector = vectors.Vector(name, "Frozen from a generic input.", ["ANY-12"], setting)
        vector.input, vector.payload, vector.size = data, payload, len(data)
        request = Request("decode", params, payload, len(data), len(data), trace=codec.dictionary != "none")
        if (events := subject.ask(request).events) is not None:
            vector.record(events, codec.dictionary == "window")
        made.append(vector)
    return vectors.dumps({"codec": codec.name, "version": codec.version}, made)
