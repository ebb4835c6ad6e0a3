"""The words that headers and dates use, in the languages of the main markets.

Words are stored as `normalize` leaves them: lower case and without accents.
"""

import functools
import re
import unicodedata
from collections.abc import Set
from enum import IntEnum
from typing import NamedTuple


class Role(IntEnum):
    """What a column holds. Of several prices, the highest is taken."""

    OTHER = 0
    RETURN = 1
    UNKNOWN = 2
    VALUE = 3
    PRICE = 4
    LAST = 5
    CLOSE = 6
    ADJUSTED = 7


def normalize(text: str) -> str:
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    letters = unicodedata.normalize("NFKD", spaced.casefold().replace("ł", "l").replace("ı", "i"))
    return unicodedata.normalize("NFC", "".join(c for c in letters if not unicodedata.combining(c)))


def _words(text: str) -> frozenset[str]:
    return frozenset(normalize(text).split())


_HIGH_WORDS = _words(
    "high hi highest prchd askhi hoch tageshoch höchstkurs höchst haut máximo máxima massimo hoog hoogste "
    "najwyższy najwyższa maksymalny maksymalna max maks maximum maksimum högsta högst høy høyeste høj højeste yüksek "
    "макс максимум максимальная 高値 最高 最高价 最高價 고가"
)
_LOW_WORDS = _words(
    "low lo lowest prcld bidlo tief tagestief tiefstkurs tiefst bas mínimo mínima laag laagste "
    "najniższy najniższa minimalny minimalna min minimum lägsta lägst lav laveste düşük "
    "мин минимум минимальная 安値 最低 最低价 最低價 저가"
)
_OPEN_WORDS = _words(
    "open opening eröffnung eröffnungskurs erster ouverture ouv apertura abertura otwarcie otwarcia "
    "açılış откр открытие открытия 始値 开盘 开盘价 開盤 開盤價 시가"
)
# These say what a column is only as its whole header: 高盛 is Goldman Sachs, and Palo Alto no high.
_WHOLE_LABELS = {
    label: word
    for word, labels in {
        "open": "开|開|开市|開市|mở|giá mở cửa|pembukaan|opnpric|preabe",
        "high": "高|alto|alta|cao|cao nhất|giá cao nhất|tertinggi|hghpric|premax",
        "low": "低|bajo|baja|baixo|baixa|thấp|thấp nhất|giá thấp nhất|terendah|lwpric|premin",
        "close": "收|收市|clot|đóng cửa|giá đóng cửa|penutupan|clspric|preult",
        "last": "latest|senast|seneste|siste|lần cuối|terakhir",
    }.items()
    for label in labels.split("|")
}
_ROLE_WORDS = {
    Role.ADJUSTED: _words(
        "adj adjusted adjclose adjustedclose closeadj ajustado ajustada ajust ajusté ajustée aj bereinigt "
        "bereinigter angepasst angepasster rettificata rettificato aggiustata skorygowane aangepast "
        "скорректированная скорр 調整後 调整后 复权 前复权 后复权 還原 수정"
    ),
    Role.CLOSE: _words(
        "close closing closeprice prccd trdprc settle settlement "
        "schluss schlusskurs schlusspreis clôture fermeture cierre "
        "fechamento fecho chiusura slot slotkoers zamknięcie zamknięcia kapanış stängning stängningskurs "
        "slutkurs sluttkurs lukkekurs закрытие закрытия 終値 收盘 收盘价 收盤 收盤價 收市价 收市價 종가"
    ),
    Role.LAST: _words(
        "last pxlast ltp zuletzt letzter dernier último ultima laatste ostatnio ostatni senaste şimdi son "
        "последняя 最新价 현재가"
    ),
    Role.PRICE: _words(
        "price prices prc nav kurs preis cours prix precio cotización preço cotação prezzo koers cena fiyat "
        "pris цена 価格 基準価額 株価 价格 價格 净值 가격 주가"
    ),
    Role.VALUE: _words(
        "value level rate obs wert stand valeur valor valore wartość значение 値 指数 指數 지수"
    ),
    Role.RETURN: _words(
        "return returns ret logret logreturn rendite rendement rendimiento retorno rentabilidad rendimento "
        "zwrot доходность 収益率 リターン 收益率 수익률"
    ),
    Role.OTHER: _HIGH_WORDS
    | _LOW_WORDS
    | _OPEN_WORDS
    | _words(
        "volume vol tickvol change chg pct bid ask prev previous preclose turnover "
        "dividend dividends split splits gains openint oi spread trades count vwap average avg "
        "volumen umsatz "
        "stücke vortag änderung variation veille var dif "
        "anterior wolumen obrót zmiana hacim "
        "объём изм 出来高 前日比 前日 売買高 前收盘 昨收 涨跌额 涨跌幅 "
        "成交量 成交额 成交金额 换手率 振幅 漲跌 거래량 전일 대비 등락률"
    ),
}
# They add nothing to a name: "Close (USD)" is "Close".
_FILLER = _words(
    "px index daily official unadjusted the of de do di du la le plus in usd eur gbp jpy chf brl cny pts "
    "points stock capital log simple percent trade trading 円 元"
)
DATE_WORDS = _words(
    "date dates day time timestamp datetime dt period dtyyyymmdd yyyymmdd caldt asof month datum tag fecha "
    "data dia giorno jour tarih dato дата 日付 日付け 年月日 日期 交易日期 时间 날짜 일자"
)
LATER_DATE_WORDS = _words("settlement settle maturity expiry expiration delivery valuta")
TICKER_WORDS = _words(
    "ticker symbol sym name code index instrument security series asset id isin ric permno secid "
    "símbolo nombre nome código codice тикер 銘柄 コード 銘柄コード 代码 股票代码 名称 종목 종목코드"
)
# Captions of the header rows that give each series' code, and of those that only describe it.
CODE_WORDS = _words("id code sourcekey key mnemonic ticker symbol ric")
NOTE_WORDS = _words(
    "unit units multiplier currency frequency source decimals type description title identifier "
    "publication update updated format category collection notes comment seasonal einheit quelle"
)
TAIWANESE_SIGN = "盤"  # in its words for open and close; China writes 盘, and Hong Kong 市
CALENDAR_PARTS = [
    _words("year yr jahr année año ano anno rok 年"),
    _words("month mon monat mois mes mese miesiąc 月"),
    _words("day tag jour dia giorno dzień 日"),
]
_MONTH_NAMES = (
    "january januar jänner janvier enero janeiro gennaio januari styczeń stycznia январь января ocak",
    "february februar février febrero fevereiro febbraio februari luty lutego февраль февраля şubat",
    "march märz mrz mars marzo março maart mrt marzec marca март марта mart",
    "april avril abril aprile kwiecień kwietnia апрель апреля nisan",
    "may mai mayo maio maggio mei maj maja май мая mayıs",
    "june juni juin junio junho giugno czerwiec czerwca июнь июня haziran",
    "july juli juillet julio julho luglio lipiec lipca июль июля temmuz",
    "august août agosto augustus augusti sierpień sierpnia август августа ağustos",
    "september septembre septiembre setembro settembre wrzesień września сентябрь сентября eylül",
    "october oktober octobre octubre outubro ottobre październik października октябрь октября ekim",
    "november novembre noviembre novembro listopad listopada ноябрь ноября kasım",
    "december dezember décembre diciembre dezembro dicembre grudzień grudnia декабрь декабря aralık",
)
_MONTHS = {name: number for number, names in enumerate(_MONTH_NAMES, 1) for name in _words(names)}

_SHORTEST_MONTH = 3  # letters
_LONGEST_LABEL = 300  # characters that are searched for words

_ROLE_OF = {word: role for role, words in _ROLE_WORDS.items() for word in words}
# They show the code page of a positions file.
_HOLDING_WORDS = _words(
    "değer değeri ilość stück währung quantité quantità количество стоимость 数量 수량"
)
_KNOWN = {*_HOLDING_WORDS, *_ROLE_OF, *_FILLER, *DATE_WORDS, *TICKER_WORDS, *_MONTHS}
# Chinese, Japanese and Korean headers have no spaces to split at.
_UNSPACED = sorted(
    (word for word in _KNOWN if word[0] >= "\u3040"), key=lambda word: (-len(word), word)
)
_TOKEN = re.compile("|".join([*_UNSPACED, r"[\u3040-\ud7af]", r"[^\W_\u3040-\ud7af]+"]))


# Alpha Vantage numbers its headers, LSEG its fields, and Yahoo's page adds a tooltip.
_VENDOR_NOISE = re.compile(
    r"^\d\. |(?:(?<=TRDPRC)|(?<=HIGH)|(?<=LOW))_1$| price adjusted for splits.*"
)
_ADJUSTED_PREFIX = re.compile(r"\badj(?=high|low|open)", re.IGNORECASE)
# These do not tell one bar from another: "Day's High" goes with "Closing Price".
_ANY_BAR_WORDS = {
    *_HIGH_WORDS,
    *_LOW_WORDS,
    *_FILLER,
    *_words("day s intraday session en"),
    *(word for word, role in _ROLE_OF.items() if role >= Role.VALUE),
}


class Meaning(NamedTuple):
    role: Role
    rest: str  # the other words, such as the ticker in "SPX Close"


def tokens(label: str) -> list[str]:
    return _TOKEN.findall(normalize(label[:_LONGEST_LABEL]))


def _plain(label: str) -> str:
    """Without a vendor's additions, and in English if it is known only as a whole."""
    whole = unicodedata.normalize("NFC", label.strip().casefold())
    return _WHOLE_LABELS.get(whole) or _VENDOR_NOISE.sub("", label)


@functools.lru_cache(maxsize=4096)
def meaning(label: str) -> Meaning:
    words = tokens(_plain(label))
    roles = {_ROLE_OF[word] for word in words if word in _ROLE_OF}
    rest = " ".join(word for word in words if word not in _ROLE_OF and word not in _FILLER)
    if "%" in label and not rest and not roles & {Role.RETURN}:
        roles.add(Role.OTHER)
    if Role.OTHER in roles or Role.RETURN in roles:
        return Meaning(min(roles), rest)
    if Role.ADJUSTED in roles and rest and len(roles) == 1 and words[-1] not in _ROLE_OF:
        return Meaning(Role.UNKNOWN, rest)  # "adj factor"
    return Meaning(max(roles, default=Role.UNKNOWN), rest)


class BarLabel(NamedTuple):
    """Two columns are of one bar if they differ only in `part`."""

    part: str  # high, low, open, or else close
    adjusted: bool
    rest: tuple[str, ...]  # the other words, such as a ticker, or the "bid" of "Bid High"


@functools.lru_cache(maxsize=4096)
def bar_label(label: str) -> BarLabel:
    words = tokens(_ADJUSTED_PREFIX.sub("adj ", _plain(label)))
    part = "high" if _HIGH_WORDS & {*words} else "low" if _LOW_WORDS & {*words} else "close"
    rest = tuple(word for word in words if word not in _ANY_BAR_WORDS)
    # In "OPEN Close", the first word is a ticker.
    if part == "close" and _OPEN_WORDS & {*rest} and not _ROLE_WORDS[Role.CLOSE] & {*words}:
        part = "open"
        rest = tuple(word for word in rest if word not in _OPEN_WORDS)
    return BarLabel(part, bool(_ROLE_WORDS[Role.ADJUSTED] & {*words}), rest)


def names(label: str, words: Set[str]) -> bool:
    return not words.isdisjoint(tokens(label))


@functools.lru_cache(maxsize=4096)
def month_number(word: str) -> int:
    """The month that a name or its first three or more letters stand for, or 0."""
    start = normalize(word)
    found = {
        number
        for name, number in _MONTHS.items()
        if len(start) >= _SHORTEST_MONTH and name.startswith(start)
    }
    return found.pop() if len(found) == 1 else 0


def count_known(text: str) -> int:
    """How many non-ASCII words and signs in the text are ones that we know."""
    words = re.findall(r"[^\x00-\x40\x5b-\x60\x7b-\x7f]+", text)
    foreign = {word for word in words if not word.isascii()}
    known = sum(
        token in _KNOWN or bool(month_number(token)) for word in foreign for token in tokens(word)
    )
    return known + sum(word in ("\xa0", "€", "£", "¥") for word in foreign)
