"""What kind of file some bytes are, and what to do about those that we do not read."""

import io
import re
import zipfile

from common.support.errors import InputError

_HDF5 = b"\x89HDF\r\n\x1a\n"
# By a file's first bytes.
_READABLE = {
    b"MATLAB 7.3": "MAT 7.3 file",
    b"MATLAB ": "MAT-file",
    _HDF5: "HDF5 file",
    b"PAR1": "Parquet file",
    b"NEWARE": "Neware .nda file",
    b"BIO-LOGIC MODULAR FILE": "BioLogic .mpr file",
    b"PK\x03\x04": "workbook",
    b"\xd0\xcf\x11\xe0": "workbook",
}
_AS_CSV = "Export it as CSV from the program that wrote it"
_ARCHIVE = ("a 7z, RAR, Zstandard or tar archive", "Unpack it, and name the log inside")
_ARBIN = (
    "an Arbin .res or other Access file",
    "Export it as CSV or Excel with Arbin's MITS Pro",
)
_OTHERS = {
    rb".{4}Standard (Jet|ACE) DB": _ARBIN,
    rb"SQLite format 3": ("an SQLite database", _AS_CSV),
    rb"TDSm": ("a LabVIEW TDMS file", _AS_CSV),
    rb"MDF {5}": ("an MDF measurement file", _AS_CSV),
    rb"ULog\x01": ("a PX4 flight log", "Convert it with ulog2csv, and name battery_status"),
    rb"ARROW1|FEA1": ("an Arrow file", "Save it as Parquet or CSV"),
    rb"\x93NUMPY|\x80[\x02-\x05]": ("a NumPy or pickle file", "Save it as CSV with a header row"),
    rb"7z\xbc\xaf|Rar!\x1a|\x28\xb5\x2f\xfd|.{257}ustar": _ARCHIVE,
    rb"%PDF-|\x89PNG|\xff\xd8\xff": ("a PDF or a picture", "Export the data itself as CSV"),
}
_BY_SUFFIX = {
    r"\.res": _ARBIN,
    r"\.(cex|ccs)": ("a LAND cycler's file", "Export it as CSV or Excel with the LAND software"),
    r"\.\d{3}": ("probably Maccor's raw file", "Export it as text with Maccor's MIMS"),
    r"\.nox": ("a Metrohm NOVA file", _AS_CSV),
}
_CONTROL = bytes([*range(1, 9), *range(14, 26), *range(28, 32)])


def kind_of(content: bytes) -> str | None:
    """The name of a binary format that we read, or None for anything else."""
    kind = next((name for start, name in _READABLE.items() if content.startswith(start)), None)
    if kind and b"\0" not in content[:4096] and kind != "Parquet file":
        return None  # A text that begins with the program's name.
    if content.startswith(b"PK") and zipfile.is_zipfile(io.BytesIO(content)):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            return "Neware .ndax file" if "data.ndc" in archive.namelist() else kind
    return kind


def refuse_binary(content: bytes, text: bytes, suffix: str) -> None:
    """`text` is the content as UTF-8. Binary files hold control characters, and text does not."""
    found = [what for start, what in _OTHERS.items() if re.match(start, content[:300], re.S)]
    head = text[:4096]
    controls = len(head) - len(head.translate(None, _CONTROL))
    if controls > max(2, 0.02 * len(head)) or not head.strip():
        found += [what for pattern, what in _BY_SUFFIX.items() if re.fullmatch(pattern, suffix)]
        found.append(("a binary file of a kind that we do not know", _AS_CSV))
    if found:
        raise InputError(f"it is {found[0][0]}, which cannot be read here. {found[0][1]}.")
