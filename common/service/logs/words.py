"""Titles and the labels of steps, read by whole words."""

import re
import unicodedata

_QUANTITIES = {
    "time": r"time|timestamp|date|datetime|clock|elapsed|uptime|ticks?|millis|sec(ond)?s?",
    "voltage": r"volt(age)?s?|[vu]bat\w*|ocv|potential",
    "current": r"curr(ent)?|amp(ere|erage)?s?(?! h)|ibat\w*",
    "temperature": r"temp|temperatur\w*|thermo\w*|thermistor|ntc",
    "soc": r"[ar]?soc|state ?of ?charge|ladezustand",
    "other": r"power|energy|capacity|resistance|ohms?|soh|health|humidity|pressure|speed|adc",
}
# What is derived from a quantity or asked of it, and is no reading.
NO_READING = (
    r"set|setp\w*|target|limit|cutoff|threshold|delta|diff\w*|err(or)?|std|sigma|deviation|rate"
    r"|rise|coef\w*|init(ial)?|start|end|final|one?set|alarm|warning|flag|fault|offset"
)
_STEP = "(c[cvpr]|pre|re)*"


def words_of(text: str) -> str:
    """`BMSCellTemp_1` as "bms cell temp 1"."""
    text = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))
    text = re.sub("SoC|SoH|DChg|DisC", lambda word: f" {word[0].lower()}", text)
    text = re.sub("(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", text).lower()
    # These are often run together with the word beside them.
    text = re.sub(r"(?<!\bat)temp(eratur[ea]?|(?!s\b|o\b|or|lat))|soc\b", r" \g<0> ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text))


def has(words: str, pattern: str) -> bool:
    return bool(re.search(rf"\b({pattern})\b", words))


def quantities(words: str) -> set[str]:
    """Those that a title names. In `Current SOC`, the first word means "now"."""
    words = re.sub("^current (?=soc|temp|state)", "", words)
    return {quantity for quantity, pattern in _QUANTITIES.items() if has(words, pattern)}


def direction(words: str) -> int:
    """+1 for a charge, -1 for a discharge, else 0. A letter counts only alone: 1C is a rate."""
    out = has(words, rf"^d$|{_STEP}(d|dis|ds)(ch|chg|charg(e|ed|ing))|dis|dsg|entladen|consumed")
    into = has(words, rf"^c$|{_STEP}(cha|chg|chrg|charg(e|ed|ing))|laden")
    out, into = out or has(words, r"\w*放[电電]\w*"), into or has(words, r"\w*充[电電]\w*")
    return 0 if has(words, "not?|after|before|rest") else into - out
