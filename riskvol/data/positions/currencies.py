"""Currencies as headers and cells name them."""

import re

_CODES = (
    "AED ARS AUD BGN BRL CAD CHF CLP CNH CNY COP CZK DKK EGP EUR GBP HKD HUF IDR ILS INR ISK JPY KRW "
    "KWD MXN MYR NGN NOK NZD PEN PHP PKR PLN QAR RON RUB SAR SEK SGD THB TRY TWD USD VND ZAR"
)
CODES = frozenset(_CODES.split())
# London, Johannesburg and Tel Aviv quote in hundredths. GBp differs from GBP only by its case.
_HUNDREDTHS = {"GBp": "GBP", "GBX": "GBP", "ZAC": "ZAR", "ILA": "ILS"}
_SIGNS = {"€": "EUR", "£": "GBP", "₹": "INR", "₩": "KRW", "₽": "RUB", "₺": "TRY", "円": "JPY"}


def main_unit(text: str) -> tuple[str, float]:
    """The currency, and what one of the named unit is in it. Any other label stays as it is."""
    if whole := _HUNDREDTHS.get(text) or _HUNDREDTHS.get(text.upper()):
        return whole, 0.01
    return text.upper() if text.upper() in CODES else text, 1.0


def is_currency(text: str) -> bool:
    return main_unit(text)[0] in CODES


def currency_in(text: str) -> str:
    """As in "Value in EUR" or "£1,250". Many countries write $ or ¥, so those name none."""
    codes = filter(is_currency, re.findall(r"(?<![A-Za-z])[A-Za-z]{3}(?![A-Za-z])", text))
    return next(codes, None) or next((_SIGNS[each] for each in text if each in _SIGNS), "")
