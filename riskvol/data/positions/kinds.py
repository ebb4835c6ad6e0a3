"""Tells cash, futures, options and single bonds from the holdings that have a series of prices."""

import re
from enum import StrEnum

from riskvol.data.positions.currencies import is_currency
from riskvol.data.reader.vocabulary import normalize


class Kind(StrEnum):
    PLAIN = ""
    CASH = "cash"
    FUTURE = "future"
    OPTION = "option"
    BOND = "bond"


def _pattern(text: str) -> re.Pattern[str]:
    return re.compile(normalize(text))


_CASH = _pattern(
    r"(?:(?:[a-z]{3}|total|net|free) )?(?:cash|money market|pending activity|bargeld|barmittel|"
    r"barbestand|guthaben|kontostand|liquidität|liquidités|espèces|efectivo|liquidez|caixa|"
    r"liquidità|contanti|gotówka|kontanter|likvida medel|nakit|денежные средства|現金|預り金|现金|"
    r"현금|예수금)(?: (?:&|and|und)[ /].*| (?:balance|account|collateral.*|equivalents?))?"
    r"(?:[ _-]\(?[a-z]{3}\)?)?"
)
_CLASSES = {
    Kind.FUTURE: _pattern(r"fut|(?:.* )?futures?"),
    Kind.OPTION: _pattern(
        r"opt|fop|calls?|puts?|(?:.* )?(?:options?|optionen|optionsscheine?|warrants?|opciones|"
        r"opções|opzioni|opties)"
    ),
    Kind.BOND: _pattern(
        r"(?:.* )?(?:bonds?|fixed income|anleihen?|renten|obligations?|bonos?|obbligazioni|"
        r"obligaties|obligacje|облигации|債券|债券|채권)"
    ),
}
_OPTION_NAME = re.compile(
    r"-?[A-Z.]{1,6} *\d{6}[CP]\d+(?:\.\d+)?"  # the OCC's symbol, and Fidelity's short form of it
    r"|\S+ (?:\d\d[A-Z]{3}\d\d|\d\d/\d\d/\d{2,4}) \$?[\d.]+ (?:[CP]|(?i:call|put))"
)
_BOND_NAME = re.compile(r"\d ?%.*(?:\b20\d\d|\d/\d\d)\b")  # a coupon, and then a maturity


def kind_of_name(name: str) -> Kind:
    if _CASH.fullmatch(normalize(name)) or (is_currency(name) and name.isupper()):
        return Kind.CASH
    if _OPTION_NAME.fullmatch(name):
        return Kind.OPTION
    return Kind.BOND if _BOND_NAME.search(name) else Kind.PLAIN


def kind_of_class(label: str) -> Kind:
    text = normalize(label)
    if _CASH.fullmatch(text):
        return Kind.CASH
    return next((kind for kind, words in _CLASSES.items() if words.fullmatch(text)), Kind.PLAIN)
