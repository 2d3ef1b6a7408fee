"""Which machines the pinned packages have wheels for. Run it before installing: it needs none."""

import platform
import sys

PYTHONS = ((3, 11), (3, 12), (3, 13))
MACHINES = ("Linux x86_64", "Linux aarch64", "Darwin arm64", "Windows AMD64")


def refusal(python: "tuple[int, int]", machine: str) -> str:
    """Why the suite cannot be installed there, or nothing."""
    if python not in PYTHONS:
        return (
            f"soc-repro needs Python 3.11, 3.12 or 3.13, and this is {python[0]}.{python[1]}: its "
            "pinned packages have no wheels for it. Name another, as in `make PYTHON=python3.13`."
        )
    if machine not in MACHINES:
        return (
            f"TensorFlow 2.22 has no wheel for {machine}. soc-repro runs on Linux (x86-64 or "
            "ARM), on Macs with Apple silicon and an arm64 Python, and on Windows (x86-64)."
        )
    return ""


if __name__ == "__main__":
    sys.exit(refusal(sys.version_info[:2], f"{platform.system()} {platform.machine()}") or 0)
