"""What the words of a scan's label, of a place or of a heading say.

They are English, German, French, Dutch, Spanish, Italian and Nordic, written without accents.
"""

import re
import unicodedata
from typing import Literal, NamedTuple, TypeAlias

from scenarios.reading.quantities import folded

Edge: TypeAlias = Literal["start", "end", ""]
Kind: TypeAlias = Literal["manual", "batch", "delay"]

STERILISERS = ("low-temperature", "steam", "sterilisers")
KINDS: dict[str, Kind] = {
    **dict.fromkeys(("sink", "packing", "inspection"), "manual"),
    **dict.fromkeys(("washers", *STERILISERS), "batch"),
    "cooling": "delay",
}

# The first that matches counts. An incident is a failed cycle, a set sent back or the like.
_SUBJECTS = {
    "incident": r"fail|abort|reject|rework|rewash|sen[dt] back|return(ed)? to decon|repair"
    r"|missing|fehl|abbruch|nacharbeit|echec|refus|afgekeurd|mislukt|fallo|rechaz|fallit|scart"
    r"|underk|\brepara|\b(feil|fejl|fel)\b",
    "sink": r"sink|pre ?(clean|wash|lav|desinf)|manual (wash|clean)|hand ?(wash|was|vask|disk)|soak"
    r"|voo?rreinig|spule\b|becken|manuel+e? (reinig|vask|disk|reng)|evier|spoelbak|voorspoel"
    r"|lava(ge|do|ggio) manu|handmatig|fregadero|lavello|for(vask|reng|disk)|grovdisk",
    "cooling": r"cool|kuhl|kuehl|refroid|afkoel|enfri|raffredd|avkj|afkol|avsval|avkyl",
    "low-temperature": r"sterrad|\bv ?pro\b|plasma|pero(x|ss|ks)[iy]|\bh 2 o 2|\b(eto?|eo|vhp)\b"
    r"|(low|nieder|basse|baja|bassa|lage|lav|lag) ?temp|ethylen|formald",
    "steam": r"steam|auto[ck]la[av]|dampf|vapeur|stoom|vapor|\bdamp|\banga?\b",
    "washers": r"wash|\b(wd|rdg|ld|was)\b|d[ie]sinfe[ckt]|reinig|wasch|laveu|lava[gds]|wasmachine"
    r"|wassen|vask|\bdisk|dekontaminator",
    "packing": r"(?<!un)(?<!aus)pack|assembl|wrap|\bprep\b|conditionn|embal|recompos|(in|ver)pak"
    r"|samenstel|empaq|envas|montaje|confezion|\bpak[kn]",
    "inspection": r"inspe[ckz]|ispezion|[ck]ontrol|pruf",
    "outside": r"issue|dispatch|deliver|pick|case cart|theat(re|er)|\b(or|op|used?|uso)\b|operat"
    r"|surgery|\bship|ausgabe|ausgeg|kommission|verwend|\bbloc\b|utili[sz]|livr|e[xs]pedi|spedi"
    r"|distribu|uitgifte|uitgeg|gebruik|quirofano|entrega|usado|consegn|u[td]lever|anv[ae]nd"
    r"|bru[kg]t",
    "stored": r"\bstor(e|ed|age)\b|shel[fv]|put ?away|stock|lager|lagr|magaz|opslag|almacen"
    r"|arsenal|deposit|forrad|depot|stoccagg",
    "sterilisers": r"sterili[sz]|\bsteri?\b",
    "arrival": r"receiv|receipt|re[cs]ep[ct]|\brecu\b|arriv|intake|check(ed)? ?in\b|return|dirty"
    r"|soiled|eingang|annahme|ankunft|anliefer|retour|ontvang|aankomst|binnenkomst|llegada|recib"
    r"|rice[zv]|accettaz|mo[dt]ta[gk]|ankomst",
    "decontamination": r"de[ck]on|descontam|unrein",
}
_FROM_THEATRE = re.compile(r"\b(from|von|aus|du|van|de|dal?|fra|fran)\b|decon|dirty|soiled|ret[ou]")
_END = re.compile(
    r"unload|\b(out|end(ed|e)?|done|aus|fine?|uit|ut|ud|klar)\b|complet|finish|stop|remov|exit"
    r"|releas|entlad|ende\b|beendet|fertig|ausgang|entnahme|freigabe|decharg|sortie|termin"
    r"|(uit|ont)lad|eind|klaar|gereed|descarg|salida|scaric|uscita|slut|f(e|ae)rdig|tom[nm]ing"
    r"|u[rtd](last|ta[gk])|(wash|pack|assembl|wrapp|sterili[sz]|clean|inspect)ed|(ge|ver)pac?kt"
)
_START = re.compile(
    r"load|\b(in|ein|inn|ind)\b|start|begin|belad|eingang|charge|debut|entree|laden|aanvang|carga"
    r"|inicio|entrada|caric|inizio|ingresso|last|ilegg"
)
_THING = (
    r"(container|set|tray|kit|item|instrument|asset|sieb|plateau|boite|net|caja|bakke|galler) ?"
)
_HEADINGS = {
    "user": r".*(user|operator|employee|staff|technician|badge|initials|benutzer|mitarbeiter"
    r"|bediener|anwender|utilisateur|operateur|gebruiker|medewerker|usuario|operario|operador"
    r"|utente|bruker|bruger|anvandare|person).*|(.* )?(by|tech|agent|who)( id| name)?|org resource",
    "activity": r"(scan |process |last )?(activity|event|step|stage|action|scan|status|transaction"
    r"|process|task)( type| name| code| point| description)?|concept name|(prozess|arbeits)?schritt"
    r"|aktion|aktivitat|vorgang|ereignis|scanpunkt|etape|activite|evenement|(proces)?stap|handeling"
    r"|activiteit|actie|paso|etapa|actividad|evento|fase|attivita|aktivitet|h(a|e|ae)ndelse"
    r"|steg|trinn?",
    "id": r".*(bar ?code|strichcode|code ?(a )?barres?|codigo|codice|stre[ck]+[ck]ode?|serial|rfid"
    rf"|\budi\b).*|({_THING})?(id|no|nr|number)|{_THING}|case (id|concept name)",
    "type": rf"({_THING})?(type?|name|description|bezeichnung|naam|tipo|nom|navn|namn).*|{_THING}",
    "machine": r"(machine|equipment|device|washer|sterili[sz]er|maschine|gerat|geraet|equipement"
    r"|appareil|apparaat|maquina|equipo|macchina|maskin)e?( id| name| no| nr| number)?",
    "place": r"(scan )?(location|place|(work ?)?station|area|resource|ort|standort|arbeitsplatz"
    r"|lieu|poste|emplacement|locatie|werkplek|ubicacion|puesto|postazione|luogo|plat?s|sted)"
    r"( id| name)?",
    "time": r"(scan(ned)?|event)( date)?( time| at| on)?|time ?stamp|date ?time|zeit(punkt|stempel)"
    r"|horodatage|tijdstip|tid[sp]+unkt",
}
_PLAIN_LETTERS = str.maketrans({"ø": "o", "æ": "ae"})


class Meaning(NamedTuple):
    """What a label says. Each part is empty where it says nothing."""

    subject: str = ""  # such as "washers", "arrival" or "outside"
    edge: Edge = ""
    word: str = ""  # that names the subject


def meaning_of(label: str) -> Meaning:
    """The subject of a label or a place, and whether it speaks of a start or an end."""
    text = _plain(label)
    found = {name: match for name, each in _SUBJECTS.items() if (match := re.search(each, text))}
    if "arrival" in found and _FROM_THEATRE.search(text):
        found.pop("outside", None)
    edge: Edge = "end" if _END.search(text) else "start" if _START.search(text) else ""
    for subject, match in found.items():
        return Meaning(subject, edge, _word_at(text, match))
    return Meaning("", edge)


def without_edge(label: str) -> str:
    """A label less its words for a start or an end: `Load Washer 2` is `Washer 2`."""
    words = re.findall(r"[^\W_]+", label)
    return " ".join(word for word in words if not (each := meaning_of(word)).edge or each.subject)


def heads(role: str, heading: str) -> bool:
    """Whether a heading is a usual one for a role, such as `user`."""
    return re.fullmatch(_HEADINGS[role], _plain(heading)) is not None


def _word_at(text: str, match: re.Match[str]) -> str:
    """The whole words that a match lies in, joined by hyphens."""
    start = text.rfind(" ", 0, match.start() + 1) + 1
    return text[start : f"{text} ".find(" ", match.end())].replace(" ", "-")


def _plain(text: str) -> str:
    """In small letters without accents, and with one space between words and numbers."""
    text = unicodedata.normalize("NFKD", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text[:200])))
    text = re.sub("[\u0300-\u036f]", "", text).translate(_PLAIN_LETTERS)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text))
