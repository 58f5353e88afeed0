"""The result file of an `executor` job, which is what IBM's service makes of a sampler's."""

import base64
import math
import warnings
import zlib
from collections.abc import Callable, Iterator, Mapping
from typing import Any

import numpy as np

from genstab._errors import GenstabError, GenstabWarning
from genstab.algebra._table import Array
from genstab.measurement._outcomes import brief

_FLIPS = "measurement_flips."


def is_executor_result(data: Mapping[str, Any]) -> bool:
    items = data.get("data")
    listed = isinstance(items, list) and all(isinstance(i, dict) and "results" in i for i in items)
    return listed and "schema_version" in data


def executor_items(
    result: Mapping[str, Any], check_size: Callable[[int], None]
) -> Iterator[tuple[dict[str, Array], Any]]:
    """For each circuit, its registers as [parameter set, shot, bit], and its metadata."""
    passed = result.get("passthrough_data")
    notes = (passed.get("post_processor") if isinstance(passed, Mapping) else None) or {}
    if "estimator" in str(result.get("semantic_role")):
        raise GenstabError(
            "the result is an estimator's, and does not say what each shot measured; "
            "run the circuits with SamplerV2"
        )
    if is_twirled := bool(notes.get("twirling")):
        warnings.warn(
            "the job was twirled, and its flips are undone; shots that share a random twirl are "
            "taken as independent, and a calibration applies only if it was twirled alike",
            GenstabWarning,
            stacklevel=2,
        )
    items = result["data"]
    for item, metadata in zip(
        items, notes.get("circuits_metadata") or [None] * len(items), strict=True
    ):
        arrays = {name: _bits(tensor, check_size) for name, tensor in item["results"].items()}
        for name in [name for name in arrays if name.startswith(_FLIPS)]:
            arrays[name.removeprefix(_FLIPS)] ^= arrays.pop(name)
        yield {name: _by_point(bits, is_twirled) for name, bits in arrays.items()}, metadata


def _bits(tensor: Mapping[str, Any], check_size: Callable[[int], None]) -> Array:
    if tensor["dtype"] != "bool":
        raise GenstabError(
            f"the result holds values of the type {brief(tensor['dtype'])}, which are not bits; "
            "run the circuits with classified measurements"
        )
    check_size(size := math.prod(tensor["shape"]))
    data, length = base64.b64decode(tensor["data"]), -(-size // 8)
    unpacker = zlib.decompressobj()
    try:
        inflated = unpacker.decompress(data, length + 1)
    except zlib.error:
        inflated = b""
    # Only later versions of the schema compress. A stream's checksum tells which this is.
    data = inflated if unpacker.eof else data
    if len(data) != length:
        raise ValueError("an array is not as long as its shape says")
    bits = np.unpackbits(np.frombuffer(data, np.uint8), count=size, bitorder="little")
    return bits.reshape(tensor["shape"])


def _by_point(bits: Array, is_twirled: bool) -> Array:
    """The twirls are the first axis, and their shots belong together."""
    if is_twirled:
        bits = np.moveaxis(bits, 0, -3)
        bits = bits.reshape(*bits.shape[:-3], -1, bits.shape[-1])
    return bits.reshape(math.prod(bits.shape[:-2]), *bits.shape[-2:])
