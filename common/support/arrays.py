"""Named arrays as the bytes of an `.npz` file, without pickle."""

import io
import zipfile

import numpy as np

from common.measurements import Array

_MAX_UNPACKED_BYTES = 1 << 30


def pack(arrays: dict[str, Array]) -> bytes:
    """An `.npz` file without time stamps, so that equal arrays give equal bytes."""
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w") as archive:
        for name, values in arrays.items():
            member = io.BytesIO()
            np.save(member, values, allow_pickle=False)
            archive.writestr(
                zipfile.ZipInfo(f"{name}.npy"), member.getvalue(), zipfile.ZIP_DEFLATED
            )
    return buffer.getvalue()


def unpack(content: bytes) -> dict[str, Array]:
    """The inverse of `pack`. Raises ValueError for anything else."""
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MAX_UNPACKED_BYTES:
                raise ValueError("it unpacks to more than 1 GiB")
            return {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
    except Exception as error:  # zipfile, zlib and NumPy each have errors of their own.
        raise ValueError(str(error)) from error


def nest(name: str, arrays: dict[str, Array]) -> dict[str, Array]:
    """Put a component's arrays under its name."""
    return {f"{name}/{key}": values for key, values in arrays.items()}


def part(arrays: dict[str, Array], name: str) -> dict[str, Array]:
    """The inverse of `nest`."""
    prefix = f"{name}/"
    return {key.removeprefix(prefix): v for key, v in arrays.items() if key.startswith(prefix)}
