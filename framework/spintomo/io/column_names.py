"""What the name of a column says: its role, and its unit."""

import difflib
import re
import unicodedata

from ..model.units import DEGREE, RADIANS_PER_UNIT
from .shots_file import VERSION_COLUMN

ANGLES = ("theta", "phi", "sigma_phi", "sigma_omega")
VECTOR = ("x", "y", "z")
AXIS_ROLES = ("theta", "phi", *VECTOR)
POPULATIONS = ("n_up", "n_down")
OUTCOME_ROLES = ("j", "m", *POPULATIONS)
SHOT_ROLES = (*AXIS_ROLES, *OUTCOME_ROLES, "count", "weight", "sigma_n", "sigma_omega", "sigma_phi", "time", "infinite")
LAYOUT_ROLES = (*AXIS_ROLES, "weight", "shots", "count")

ANGLE_UNITS = RADIANS_PER_UNIT | {"ø": DEGREE, "¡": DEGREE}  # the last two are ° in the DOS and Mac code pages

_SYMBOLS = {"θ": "theta", "φ": "phi", "σ": "sigma", "ω": "omega", "↑": "up", "↓": "down", "°": " deg", "π": "pi"}
_ALIASES = {role.replace("_", ""): role for role in (*SHOT_ROLES, "shots", VERSION_COLUMN)} | {
    "polarangle": "theta",
    "azimuth": "phi",
    "ndn": "n_down",
    "counts": "count",
    "weights": "weight",
    "è": "theta",  # the Greek Windows code page, read as the Western one
    "ö": "phi",
}
_BRACKETED = re.compile(r"(.+?)\s*[(\[{]\s*(?:in )?(.*?)\s*[)\]}]")
_LOST_LETTER = re.compile("[?\ufffd]")  # what a code page leaves of a letter that it lacks
_POLAR_WORDS = re.compile(r"theta|polar(?!i[sz])|zenith|colat|latitude|elevation|inclination|tilt")
_SCALED = re.compile(
    r"10\s*(\^|\*\*)?\s*[-+]?\d|1e[-+]?\d|%|^[kmµμ]?v?$|^k ?atoms"
    r"|thousand|million|percent|fraction|norm|relative|arb|a\.\s?u|^au$"
)
_LONGEST_NAME = 200
_SIMILAR = 0.75  # difflib's ratio for "theta" with one slip


def plain(text: object) -> str:
    """Lower case, with Greek letters and arrows spelt out."""
    text = unicodedata.normalize("NFKC", str(text).replace("º", "°")).lower().strip(" \t\"'\ufeff\u200b$\\")
    return "".join(_SYMBOLS.get(letter, letter) for letter in text).strip()


def _split_suffix(key: str) -> tuple[str, str]:
    """ "phiindeg" becomes "phi" and "deg"."""
    for unit in sorted(ANGLE_UNITS, key=len, reverse=True):
        if key.endswith(unit) and len(key) > len(unit):
            return key.removesuffix(unit).removesuffix("in"), unit
    return key, ""


def parse_name(name: object) -> tuple[str | None, str]:
    """The role that a column's name gives it, if any, and its unit."""
    text = plain(name)[:_LONGEST_NAME]
    unit = ""
    bracketed = _BRACKETED.fullmatch(text)
    if bracketed and bracketed[2] not in ("up", "down"):
        text, unit = bracketed.groups()
    elif text.endswith("%"):
        unit = "%"
    key = re.sub(r"[\W_]", "", text)
    if not unit and key not in _ALIASES:
        key, unit = _split_suffix(key)
    if _LOST_LETTER.search(text):
        return None, unit
    return _ALIASES.get(key), unit


def may_be_polar_angle(name: str) -> bool:
    """Whether a column with no role could be theta under another name, or under a damaged one."""
    text = plain(name)
    if _POLAR_WORDS.search(text) or parse_name(name)[1] in ("deg", "degree", "degrees", "rad", "radians"):
        return True
    is_lost_letter = _LOST_LETTER.match(text) is not None
    return is_lost_letter or difflib.SequenceMatcher(None, text, "theta").ratio() > _SIMILAR


def is_scaled(unit: str) -> bool:
    """Whether a unit such as "10^3" or "%" says that the numbers are not plain counts."""
    return bool(unit and _SCALED.search(unit))
