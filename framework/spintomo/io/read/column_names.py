"""What the name of a column says: its role, and its unit."""

import difflib
import functools
import re
import unicodedata

from spintomo.io.formats.shots import VERSION_COLUMN
from spintomo.model.units import DEGREE, RADIANS_PER_UNIT
from spintomo.support.notes import Note

ANGLES = ("theta", "phi", "sigma_phi", "sigma_omega", "angle", "phase")
VECTOR = ("x", "y", "z")
DIRECTION_ROLES = ("theta", "phi", *VECTOR)
PULSE_ROLES = ("angle", "duration", "phase")
AXIS_ROLES = (*DIRECTION_ROLES, "axis", *PULSE_ROLES)
POPULATIONS = ("n_up", "n_down")
OUTCOME_ROLES = ("j", "m", *POPULATIONS)
SHARES = ("fraction", "polarisation")
OUTCOME_KINDS = ("m", "n_up", *SHARES)  # what a bare number may be
INDIRECT_OUTCOMES = ("jz", *SHARES, "bits", "outcome")  # used only where m and the populations are missing
SHOT_ROLES = (
    *AXIS_ROLES,
    *OUTCOME_ROLES,
    *INDIRECT_OUTCOMES,
    "atoms",
    "count",
    "probability",
    "shots",
    "weight",
    "sigma_n",
    "sigma_omega",
    "sigma_phi",
    "time",
    "infinite",
)
MEANINGS = {
    "theta": "polar angle θ of the axis",
    "phi": "azimuth φ of the axis",
    **{component: f"{component} component of the axis" for component in VECTOR},
    "axis": "label or number of the axis",
    "angle": "angle of the pulse",
    "duration": "duration of the pulse",
    "phase": "phase of the pulse",
    "j": "spin j, half the atom number",
    "m": "outcome m = (N↑ - N↓)/2",
    "n_up": "atoms that are up, N↑",
    "n_down": "atoms that are down, N↓",
    "atoms": "atom number N",
    "fraction": "fraction N↑/N",
    "polarisation": "polarisation 2m/N",
    "bits": "a bit for each atom",
    "count": "number of shots in the row",
    "probability": "probability of the outcome",
    "shots": "number of shots on the axis",
    "weight": "weight in a backprojection",
    "infinite": "whether the counts are probabilities",
}
LAYOUT_ROLES = (*AXIS_ROLES, "weight", "shots", "count")
WORD_ROLES = ("axis", "bits")  # whose cells are text
PERCENT_ROLES = (*SHARES, "probability")
SETTING = "setting"  # not a column: the place, from 0, of a row's axis among those that are given apart

SECONDS_PER_UNIT = {"s": 1.0, "sec": 1.0, "ms": 1e-3, "us": 1e-6, "μs": 1e-6, "ns": 1e-9}
ANGLE_UNITS = RADIANS_PER_UNIT | {"ø": DEGREE, "¡": DEGREE}  # the last two are ° in the DOS and Mac code pages

_SYMBOLS = {"θ": "theta", "φ": "phi", "σ": "sigma", "ω": "omega", "↑": "up", "↓": "down", "°": " deg", "π": "pi"}
_ALIASES = {role.replace("_", ""): role for role in (*SHOT_ROLES, VERSION_COLUMN)} | {
    "polarangle": "theta",
    "azimuth": "phi",
    "ndn": "n_down",
    "counts": "count",
    "weights": "weight",
    **dict.fromkeys(("basis", "setting"), "axis"),
    **dict.fromkeys(("rotation", "rotationangle", "pulsearea"), "angle"),
    **dict.fromkeys(("pulseduration", "pulselength", "pulsetime"), "duration"),
    "pulsephase": "phase",
    **dict.fromkeys(("n", "natoms", "atomnumber", "ntot", "ntotal"), "atoms"),
    "sz": "jz",
    "nupn": "fraction",
    **dict.fromkeys(("polarization", "2mn"), "polarisation"),
    **dict.fromkeys(("bitstring", "bitstrings"), "bits"),
    "outcomes": "outcome",
    **dict.fromkeys(("prob", "probs", "probabilities"), "probability"),
    **dict.fromkeys(("nshots", "numshots", "repetitions"), "shots"),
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
_NAMES_REMEMBERED = 4096  # a header is looked at many times, and that of a histogram is long
_SIMILAR = 0.75  # difflib's ratio for "theta" with one slip


def plain(text: object) -> str:
    """Lower case, with Greek letters and arrows spelt out."""
    text = unicodedata.normalize("NFKC", str(text).replace("º", "°")).lower().strip(" \t\"'\ufeff\u200b$\\")
    return "".join(_SYMBOLS.get(letter, letter) for letter in text).strip()


def _split_suffix(key: str) -> tuple[str, str]:
    """ "phiindeg" becomes "phi" and "deg"."""
    for unit in SECONDS_PER_UNIT:
        stem = key.removesuffix(unit).removesuffix("in")
        if key.endswith(unit) and _ALIASES.get(stem) == "duration":
            return stem, unit
    for unit in sorted(ANGLE_UNITS, key=len, reverse=True):
        if key.endswith(unit) and len(key) > len(unit):
            return key.removesuffix(unit).removesuffix("in"), unit
    return key, ""


def parse_name(name: object) -> tuple[str | None, str]:
    """The role that a column's name gives it, if any, and its unit."""
    return _parse_text(str(name)[:_LONGEST_NAME])


@functools.lru_cache(_NAMES_REMEMBERED)
def _parse_text(name: str) -> tuple[str | None, str]:
    text = plain(name)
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


def quoted_column(name: object) -> Note:
    """Its name for a message, which then knows the role that it concerns."""
    role, _ = parse_name(name)
    return Note(repr(name), subjects=(role,) if role else ())
