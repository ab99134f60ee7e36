"""The unpacked size that a compressed file declares, by which one that is too large is refused without unpacking it.

Each function returns a size that the content has at least, or 0 if the file does not say. bzip2 never does, and the
size at the end of a gzip file cannot be told from the last bytes of one that was cut short.
"""

import os
import zlib
from collections.abc import Iterator
from typing import BinaryIO

_MOST_INDEX_BYTES = 2**22


def of_zstd(head: bytes) -> int:
    """Read Frame_Content_Size from the header of the first frame (RFC 8878), unless it is under 4 bytes long."""
    descriptor = head[4] if len(head) > 4 else 0
    length = {2: 4, 3: 8}.get(descriptor >> 6, 0)
    has_window = not descriptor & 0x20
    start = 5 + has_window + (0, 1, 2, 4)[descriptor & 3]
    return int.from_bytes(head[start : start + length], "little")


def of_xz(file: BinaryIO) -> int:
    """Sum the sizes of the blocks in the index of the last stream. The file must be seekable, and is rewound."""
    end = file.seek(0, os.SEEK_END)
    file.seek(max(end - 12, 0))
    footer = file.read(12)
    index_bytes, index = 4 * (int.from_bytes(footer[4:8], "little") + 1), b""
    if footer.endswith(b"YZ") and index_bytes <= min(end - 12, _MOST_INDEX_BYTES):
        file.seek(end - 12 - index_bytes)
        index = file.read(index_bytes)
    file.seek(0)
    if zlib.crc32(index[:-4]).to_bytes(4, "little") != index[-4:]:
        return 0
    # After a marker and the count of blocks, each block has its packed and its unpacked size. The padding is zeros.
    return sum(list(_integers(index[:-4]))[3::2])


def _integers(data: bytes) -> Iterator[int]:
    """Decode xz's integers, which have seven bits in a byte, the lowest first, and at most nine bytes."""
    value = shift = 0
    for byte in data:
        value, shift = value | (byte & 0x7F) << shift, min(shift + 7, 63)
        if byte < 0x80:
            yield value
            value = shift = 0
