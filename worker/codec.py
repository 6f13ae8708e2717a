"""How partials and results are stored. Nothing read from Redis is ever unpickled."""

import gzip
from typing import Any

import msgpack
import numpy as np

from driftwell.analyses.base import Partial, Result

_ARRAY = 1


def _encode(value: Any) -> Any:
    if isinstance(value, np.generic):
        return value.item()
    return msgpack.ExtType(_ARRAY, msgpack.packb([value.dtype.str, value.shape, value.tobytes()]))


def _decode(_: int, data: bytes) -> Any:
    dtype, shape, buffer = msgpack.unpackb(data)
    return np.frombuffer(buffer, dtype).reshape(shape).copy()


def pack_partial(partial: Partial) -> bytes:
    return bytes(msgpack.packb(partial, default=_encode))


def unpack_partial(data: bytes) -> Partial:
    return msgpack.unpackb(data, ext_hook=_decode)


def pack_result(result: Result) -> bytes:
    # Digits gain little from a harder search, which costs several times as long.
    return gzip.compress(result.model_dump_json().encode(), compresslevel=1, mtime=0)


def result_json(stored: bytes) -> bytes:
    return gzip.decompress(stored)
