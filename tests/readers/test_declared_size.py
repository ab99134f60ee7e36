import io
import lzma

import numpy as np
import pyarrow
import pytest

from leofast.readers import declared_size, streams


def text(size):
    return np.random.default_rng(size).integers(97, 101, size, np.uint8).tobytes()


def zstd(data):
    return pyarrow.compress(data, "zstd", asbytes=True)


def xz(data):
    return lzma.compress(data, preset=0)


@pytest.mark.parametrize("size", [70_000, 2**21, 5_000_001])
def test_the_declared_size_is_that_of_the_content(size):
    assert declared_size.of_xz(io.BytesIO(xz(text(size)))) == declared_size.of_zstd(zstd(text(size))[:18]) == size


def test_a_damaged_or_empty_xz_file_declares_nothing():
    whole = xz(text(1000))
    for packed in (whole[:-1], whole[:20], whole[:6], whole[:-18] + b"\xff" + whole[-17:], xz(b"")):
        assert declared_size.of_xz(io.BytesIO(packed)) == 0


@pytest.mark.parametrize("pack", [xz, zstd])
def test_a_file_that_declares_too_much_is_refused_before_any_is_unpacked(pack, tmp_path):
    size = streams.CHUNK_BYTES + 2
    (path := tmp_path / "packed").write_bytes(pack(text(size)))
    assert b"".join(streams.byte_chunks(path, size)) == text(size)
    with pytest.raises(ValueError, match="too large"):
        next(streams.byte_chunks(path, size - 1))
