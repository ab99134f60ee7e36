"""Joining files of one plan each into a file of plans, in memory that does not grow with their number."""

import json
import shutil
import tempfile
from collections.abc import Iterable
from pathlib import Path

import numpy as np

from leofast._atomic import atomic_write


def join_plans(singles: Iterable[Path], path: Path) -> None:
    """Write what `save_plans` would write for all the plans. That function holds the header of each until the end."""
    import zipfile

    with (
        atomic_write(path) as file,
        zipfile.ZipFile(file, "w") as joined,
        tempfile.TemporaryFile(dir=path.parent) as text,
    ):
        text.write(b'{"plans": [')
        common = {"version": 0}
        for number, single in enumerate(singles):
            with zipfile.ZipFile(single) as archive:
                with archive.open("header.npy") as source:
                    header = json.loads(np.lib.format.read_array(source).tobytes())
                text.write(b", " * bool(number) + json.dumps(*header.pop("plans")).encode())
                common = max(common, header, key=lambda fields: fields["version"])
                for member in archive.infolist():
                    if member.filename != "header.npy":
                        renamed = zipfile.ZipInfo(f"{member.filename.removesuffix('_0.npy')}_{number}.npy")
                        renamed.compress_type = member.compress_type
                        with archive.open(member) as source, joined.open(renamed, "w", force_zip64=True) as target:
                            shutil.copyfileobj(source, target)
        text.write(b"], " + json.dumps(common).removeprefix("{").encode())
        member = zipfile.ZipInfo("header.npy")
        member.compress_type = zipfile.ZIP_DEFLATED
        with joined.open(member, "w", force_zip64=True) as target:
            array = {"descr": "|u1", "fortran_order": False, "shape": (text.tell(),)}
            np.lib.format.write_array_header_1_0(target, array)
            text.seek(0)
            shutil.copyfileobj(text, target)
