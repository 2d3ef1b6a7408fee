"""A whole estimator as C99. Only numbers are generated: no text of a model becomes code."""

import hashlib
import re
import textwrap
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from common.estimators.base import Estimator
from common.estimators.pack import MOST_CELL_V
from common.measurements import Array
from common.support.errors import InputError
from common.support.file_sets import beginning_with
from common.support.status import Status

_SHARED = Path(__file__).with_name("shared_c")
_EXAMPLE = _SHARED / "main.c"
# The header's name, after the prefix.
HEADER = "_model.h"
_TEST_SAMPLES = 700
# How the files begin, in every release.
_TITLE, _VECTORS = "The state of charge estimator", "Made-up samples"
# SOC_MODEL_ID hashes the headers with their comments. These words of interface.h are left out, so
# that firmware still takes the states that it stored before they were added.
_NOT_HASHED = re.compile(r"(?<=sleep) of 10 s or more\..*?(?= A sample that)", re.S)
# Python gives an estimate as it is, and so has no such bit.
OUT_OF_RANGE = 512
_FUNCTION = re.compile(
    r"^(?:/\*(?:(?!\*/).)*\*/\n)?static [\w ]+ (?P<name>\w+)\([^;{]*\)\n\{\n.*?^\}\n\n?",
    re.M | re.S,
)


def _literal(value: float) -> str:
    """The shortest digits that give this float back."""
    if not abs(value) <= np.finfo(np.float32).max:
        raise InputError(f"The model holds {value}, which a float cannot.")
    single = np.float32(value)
    # SOC_MODEL_ID hashes this text, and NumPy's own choice of notation varies with its version.
    if single == 0 or 1e-4 <= abs(float(single)) < 1e6:
        return f"{np.format_float_positional(single, trim='0')}f"
    return f"{np.format_float_scientific(single, trim='-')}f"


def _definition(name: str, values: Array) -> str:
    if values.ndim == 0:
        return f"static const float {name} = {_literal(float(values))};\n"
    literals = [f"{_literal(value)}," for value in values.ravel().tolist()]
    rows = ("    " + " ".join(literals[k : k + 6]) for k in range(0, len(literals), 6))
    size = " * ".join(map(str, values.shape))
    return "\n".join([f"static const float {name}[{size}] = {{", *rows, "};\n"])


def _comment(text: str) -> str:
    return textwrap.fill(text, 96, initial_indent="/* ", subsequent_indent=" * ") + " */\n"


def check_vectors(model: Estimator[Any]) -> Array:
    """Rows of (interval, V, I, T, the SOC of `stream`) on pulses inside the model's range."""
    domain, shares = model.domain, np.linspace(0, 1, _TEST_SAMPLES)
    load = np.repeat(np.random.default_rng(0).random(_TEST_SAMPLES // 10), 10)
    signals = [
        np.interp(share, (0, 1), extent)
        for share, extent in (
            (0.8 - 0.1 * shares + 0.05 * load, domain.voltage_v),
            (0.3 + 0.4 * load, domain.current_a),
            (0.4 + 0.2 * shares, domain.temperature_c),
        )
    ]
    rows = np.column_stack([np.full(_TEST_SAMPLES, domain.period_s), *signals]).astype(np.float32)
    time_s = np.cumsum(rows[:, 0], dtype=float)
    socs = list(map(model.stream().step, time_s.tolist(), *rows[:, 1:].T.tolist()))
    return np.column_stack([rows, np.clip(socs, 0, 1)])


def _sources(names: Sequence[str | Path], suffix: str) -> list[str]:
    """A part has a `.h` with its state, a `.c`, or both. A method's last part defines `soc_method`,
    `begin` and `advance`."""
    paths = ((_SHARED / name).with_suffix(suffix) for name in ("basics", *names, "interface"))
    return [path.read_text(encoding="utf-8") for path in paths if path.exists()]


def _names_in(code: str) -> list[str]:
    return re.findall(r"(?<![.>\w])\w+", re.sub(r"(?s)/\*.*?\*/", "", code))


def _without_unused_functions(code: str) -> str:
    """Compilers warn of them, and they may need more of math.h."""
    counts = Counter(_names_in(code))
    shorter = _FUNCTION.sub(lambda found: found[0] * (counts[found["name"]] > 1), code)
    return code if shorter == code else _without_unused_functions(shorter)


def renamed(text: str, prefix: str) -> str:
    """With `prefix` for soc in every name. A name of our own that would then clash gives way."""
    if prefix == "soc":
        return text
    new = {
        name: (prefix if name[0] == "s" else prefix.upper()) + name[3:]
        for name in re.findall(r"\b(?:soc|SOC)_\w+", text)
    }
    new |= {name: f"own_{name}" for name in new.values() if name not in new}
    return re.sub(r"\w+", lambda word: new.get(word[0], word[0]), text)


def ours(header: Path) -> list[str]:
    prefix, main = header.name.removesuffix(HEADER), header.with_name("main.c")
    starts = {f"{prefix}_model.[hc]": f"/* {_TITLE}", f"{prefix}_test_vectors.h": f"/* {_VECTORS}"}
    # A firmware project has a main.c of its own.
    text = main.read_text("utf-8", "replace") if main.is_file() else ""
    included = re.search(r'#include "(\w+)_model.h"', text)
    is_example = included is not None and text == renamed(_EXAMPLE.read_text("utf-8"), included[1])
    return beginning_with(starts)(header.parent) + [main.name] * is_example


def files(model: Estimator[Any], header_name: str) -> dict[str, bytes]:
    portable, domain = model.portable(), model.domain
    if not (portable and portable.c_sources):
        raise InputError(
            f"This {model.method} model has no form in C. Export it as litert or keras."
        )
    header_parts = _sources(portable.c_sources, ".h")
    code = _without_unused_functions("\n".join(_sources(portable.c_sources, ".c")))
    # A compiler would warn of the constants that only the NumPy needs.
    used = set(_names_in(code))
    sizes = {name: v for name, v in portable.constants.items() if isinstance(v, int)}

    def defined(names: set[str]) -> str:
        return "".join(
            _definition(name, np.asarray(values, float))
            for name, values in portable.constants.items()
            if name in names and name not in (*sizes, "capacity_ah")
        )

    definitions, (added, retired, words) = defined(used), portable.released
    macros = {name: str(int(size)) for name, size in sizes.items()}
    macros |= {"capacity_ah": _literal(domain.capacity_ah), "period_s": _literal(domain.period_s)}
    if model.pack.series > 1:
        macros |= {"series": str(model.pack.series), "most_cell_v": _literal(MOST_CELL_V)}
        macros["pack_voltage_ratio"] = _literal(model.pack.voltage_ratio)
    layout = [_NOT_HASHED.sub(".", part).replace(*words) for part in header_parts]
    hashed = defined(used.difference(added).union(retired))
    digest = hashlib.sha256(f"{macros}{hashed}{layout}".encode()).hexdigest()
    macros["model_id"] = f"0x{digest[:8]}ul"
    # After the ID, as they leave a stored state as good as it was.
    if np.isfinite(model.temperature_range_c).all():
        lowest, highest = map(_literal, model.temperature_range_c)
        definitions += "\n/* The temperature is held within those that the network has learnt. */\n"
        definitions += f"#define LOWEST_C ({lowest})\n#define HIGHEST_C ({highest})\n"
    ranges = {"V": domain.voltage_v, "A": domain.current_a, "degC": domain.temperature_c}
    extents = ", ".join(f"{float(a):g} to {float(b):g} {unit}" for unit, (a, b) in ranges.items())
    data = "simulated" if domain.data == "simulated" else "measured"
    title = _comment(
        f"{_TITLE} {type(model).method}, exported by soc-repro under the MIT "
        f"licence. It was trained on {data} data within {extents}."
    )
    header = [
        f"{title}#ifndef SOC_MODEL_H\n#define SOC_MODEL_H\n",
        "#include <math.h> /* For NAN. */\n",
        '#ifdef __cplusplus\nextern "C" {\n#endif\n',
        "".join(f"#define SOC_{name.upper()} {value}\n" for name, value in macros.items()),
        "/* The bits of soc_status. */\n"
        + "".join(f"#define SOC_{bit.name} {bit.value}u\n" for bit in Status)
        + f"#define SOC_OUT_OF_RANGE {OUT_OF_RANGE}u\n",
        *header_parts,
        "#ifdef __cplusplus\n}\n#endif\n#endif\n",
    ]
    source = [f'{title}#include "soc_model.h"\n\n#include <math.h>\n', definitions, code]
    rows = (f"    {{{', '.join(map(_literal, row))}}},\n" for row in check_vectors(model).tolist())
    vectors = (
        _comment(f"{_VECTORS}: interval_s, voltage_v, current_a, temperature_c, and Python's SOC.")
        + f"#define SOC_TEST_SAMPLES {_TEST_SAMPLES}\n"
        + f"static const float soc_test_vectors[SOC_TEST_SAMPLES][5] = {{\n{''.join(rows)}}};\n"
    )
    texts = {"soc_model.h": "\n".join(header), "soc_model.c": "\n".join(source)}
    texts |= {"soc_test_vectors.h": vectors, "main.c": _EXAMPLE.read_text("utf-8")}
    # All at once, so that each name changes in the same way in every file.
    prefix = header_name.removesuffix(HEADER)
    parts = renamed("\0".join([*texts, *texts.values()]), prefix).split("\0")
    return {name: text.encode() for name, text in zip(parts, parts[len(texts) :], strict=False)}
