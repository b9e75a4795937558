"""Telling from its text whether a label names something that laboratories measure."""

import re

_ELEMENTS = (
    "alumini?um antimony arsenic barium beryllium bismuth boron cadmium calcium carbon chlorine "
    "chromium cobalt copper iron lead lithium magnesium manganese mercury molybdenum nickel "
    "nitrogen oxygen phosphorus potassium radium radon selenium silver sodium strontium "
    "sul(?:f|ph)ur thallium tin titanium uranium vanadium zinc "
    "plomb cuivre nitrates? blei kupfer zink quecksilber arsen plomo cobre"
)
_OTHERS = (
    "ph temperature temp conductivity conductance turbidity salinity alkalinity hardness solids "
    "ammonia ammonium silica quartz cristobalite asbestos dust ozone coliforms? e.?.?coli "
    "enterococci chlorophyll.?a? bod5? cod toc doc tn tp tss tds tkn tph voc no2 no3 nh3 nh4 "
    "o3 so2 so4 po4 co2 pm10 pm2.?5 dd[det] pf[a-z]{2,4} (?:pcb|bde|pbde|cb).?[0-9]+ glyphosate"
)
_ENDINGS = (
    "benzene toluene xylenes? styrene pyrene thalene thracene anthrene anthene ethene ethylene "
    "chrysene fluorene ethane propane butane hexane phenol anol aldehyde acetone chloroform "
    "chloride fluoride bromide cyanide sul(?:f|ph)(?:ate|ide) nitrite phosphate oxide phthalate "
    "cyanate azine? uron drin ic.acid"
)
_NAME = re.compile(
    "|".join([*_ELEMENTS.split(), *_OTHERS.split(), *(f".*{end}" for end in _ENDINGS.split())])
)
_QUALIFYING = re.compile(
    r"\(.*?\)|\bas \S+|\b(?:total|dissolved|filtered|recoverable|respirable|inhalable|suspended|"
    r"organic|inorganic|hexavalent|crystalline|specific|electrical|f[a]?ecal|water|air|blood)\b"
)
_SYMBOL = re.compile(r"Ag|Al|As|Ba|Be|Ca|Cd|Cl|Co|Cr|Cu|Fe|Hg|Mg|Mn|Mo|Na|Ni|Pb|Sb|Se|Sn|Sr|Tl|Zn")
_CAS_NUMBER = re.compile(r"(\d{2,7})-(\d\d)-(\d)")


def _is_cas_number(text: str) -> bool:
    match = _CAS_NUMBER.fullmatch(text)
    if not match:
        return False
    digits = reversed(match[1] + match[2])
    return sum(place * int(digit) for place, digit in enumerate(digits, 1)) % 10 == int(match[3])


def is_substance(label: str) -> bool:
    """
    >>> [is_substance(label) for label in ("Zinc, total", "71-43-2", "Lead hand", "Copper Creek")]
    [True, True, False, False]
    """
    if len(label) > 100:
        return False
    if _SYMBOL.fullmatch(label) or _is_cas_number(label):
        return True
    bare = _QUALIFYING.sub(" ", label.lower().replace("_", " "))
    return bool(_NAME.fullmatch(" ".join(bare.split()).strip(" ,-")))


def are_substances(labels: list[str]) -> bool:
    """Several, and enough of the labels that the unknown ones are likely to be substances too."""
    known = sum(map(is_substance, labels[:60]))
    return known >= 2 and 3 * known >= len(labels[:60])
