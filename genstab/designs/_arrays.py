"""The arrays of a certificate as JSON data, bit for bit."""

import base64
import math
import zlib
from typing import Any

import numpy as np

from genstab._errors import GenstabError
from genstab.algebra._table import Array

_TYPES = ("|u1", "|i1", "<i2", "<i4", "<i8", "<f2", "<f4", "<f8", "<c8", "<c16")
_MAX_BYTES = 1 << 29
"""The most that one array may unpack to, since a small file can hold a huge one."""


def array_to_record(array: Array) -> dict[str, Any]:
    little = np.ascontiguousarray(array, array.dtype.newbyteorder("<"))
    data = base64.b64encode(zlib.compress(little.tobytes())).decode()
    return {"type": little.dtype.str, "shape": list(array.shape), "data": data}


def array_from_record(record: Any) -> Array:
    """A read-only array of finite numbers."""
    try:
        kind, shape = np.dtype(_TYPES[_TYPES.index(record["type"])]), tuple(record["shape"])
        if 0 <= (size := math.prod(shape) * kind.itemsize) <= _MAX_BYTES:
            data = zlib.decompressobj().decompress(base64.b64decode(record["data"]), size + 1)
            if np.isfinite(array := np.frombuffer(data, kind).reshape(shape)).all():
                return array
    except (KeyError, TypeError, ValueError, zlib.error):
        pass
    raise GenstabError("an array of the saved witness is damaged; design it again")
