"""What a header of a positions file says, in the languages that the reader of prices knows."""

import functools
import re
from enum import StrEnum
from typing import NamedTuple

from riskvol.data.positions.currencies import currency_in, is_currency
from riskvol.data.reader.vocabulary import Role, meaning, tokens


class Holds(StrEnum):
    """A header that fits several is the first of them."""

    WEIGHT = "weight"
    CLASS = "class"
    STRIKE = "strike"
    COUPON = "coupon"
    TRADE = "trade"  # only a list of trades has it
    DATE = "date"  # on which the row was held
    LIQUIDITY = "liquidity"
    CURRENCY = "currency"
    OTHER = "other"  # a figure that looks like an amount or a price, and is none
    MULTIPLIER = "multiplier"
    NOTIONAL = "notional"
    VALUE = "value"
    QUANTITY = "quantity"
    SIZE = "size"  # money at one broker, and a count at the next
    PRICE = "price"
    FX = "fx"
    SIDE = "side"
    ASSET = "asset"
    UNKNOWN = "unknown"


# Of each kind, the most telling come first.
_PHRASES = {
    Holds.WEIGHT: "weight|weighting|percent of account|of account|of acct|of nav|of net assets|"
    "of portfolio|allocation|gewichtung|gewicht|poids|pondération|peso|weging|udział|vikt|ağırlık|"
    "доля|構成比|权重|權重|비중",
    Holds.CLASS: "asset class|asset type|asset category|security type|instrument type|sec type|"
    "product type|anlageklasse|wertpapierart|gattung|classe d actifs|clase de activo|"
    "classe de ativo|beleggingscategorie|種別|资产类别|class|category|type|typ|tipo",
    Holds.STRIKE: "strike|strike price|put call|call put|basispreis",
    Holds.COUPON: "coupon|coupon rate|kupon|cupón|cedola",
    Holds.TRADE: "trade date|transaction|transaction type|action|proceeds|commission|"
    "settlement date|buchungstag|約定日",
    Holds.DATE: "date|as of|as of date|report date|position date|datum|stichtag|fecha|data|tarih|"
    "дата|日付|日期|날짜",
    Holds.LIQUIDITY: "liquidity|lh",
    Holds.CURRENCY: "market currency|marktwährung|trading currency|price currency|quote currency|"
    "currency|ccy|währung|devise|divisa|moneda|moeda|valuta|waluta|para birimi|döviz|валюта|通貨|"
    "币种|幣別|통화",
    Holds.OTHER: "cost|costs|basis|book value|invested|purchase|buying|buy|paid|avg|average|entry|"
    "open|opening|gain|gains|loss|profit|pnl|p l|unrealized|unrealised|realized|realised|return|"
    "change|chg|chng|variation|dividend|dividends|income|yield|interest|accrued|fee|fees|tax|"
    "margin|prior|previous|prev|target|limit|par|face|percent|pct|outstanding|einstand|"
    "einstandswert|einstandskurs|kaufwert|kaufkurs|gewinn|veränderung|achat|revient|pru|coste|costo|"
    "custo|compra|carico|médio|medio|aankoop|zakupu|anskaffningsvärde|maliyet|покупки|取得|損益|前日|"
    "成本|盈亏|매입|손익",
    Holds.MULTIPLIER: "multiplier|mult|contract size|point value|multiplikator|kontraktgröße|"
    "multiplicateur|multiplicador|moltiplicatore|乘数|승수",
    Holds.NOTIONAL: "exposure|notional|notional value|notional amount|exposure value|nominalwert|"
    "exposition|exposición|esposizione",
    Holds.VALUE: "market value|mkt val|mkt value|market val|mv|cur val|position value|holding value|"
    "fair value|present value|valuation|value|marktwert|kurswert|depotwert|wert|betrag|valorisation|"
    "valeur de marché|valeur|montant|valor de mercado|valor|importe|controvalore|valore di mercato|"
    "valore|importo|marktwaarde|waarde|wartość rynkowa|wartość|marknadsvärde|värde|markedsverdi|"
    "verdi|markedsværdi|værdi|piyasa değeri|değer|tutar|рыночная стоимость|стоимость|сумма|"
    "時価評価額|評価額|最新市值|市值|평가금액|giá trị|nilai pasar|nilai",
    Holds.QUANTITY: "quantity|qty|shares|units|contracts|share count|stück|stk|stückzahl|anzahl|"
    "menge|bestand|nominale|quantité|qté|cantidad|títulos|quantidade|quantità|aantal|ilość|liczba|"
    "antal|antall|adet|miktar|количество|保有数量|数量|保有数|株数|持仓数量|股数|股數|보유수량|수량|"
    "số lượng|jumlah",
    Holds.SIZE: "amount|position|holding|holdings|positions|pos",
    Holds.PRICE: "market price|mark price|share price|unit price|price per share|mark",
    Holds.FX: "fx|fx rate|exchange rate|rate",
    Holds.SIDE: "side|direction|long short|l s|buy sell|b s",
    Holds.ASSET: "asset|ticker|symbol|emittententicker|symbool|symbole|símbolo|simbolo|sembol|тикер|"
    "ティッカー|銘柄コード|证券代码|股票代码|代码|代號|종목코드|mã|kode|code|epic|ric|código|codice|コード|"
    "instrument|security|index|series|name|isin|cusip|sedol|wkn|identifier|product|produkt|produit|"
    "producto|prodotto|stock|fund|investment|wertpapier|bezeichnung|libellé|nom|nombre|nome|titolo|"
    "ativo|activo|naam|nazwa|walor|namn|navn|hisse|наименование|инструмент|銘柄名|銘柄|证券名称|名称|"
    "名稱|종목명|description",
}
_LOCAL = frozenset(tokens("local lokale lokaler locale lokal native lcy own"))
_BASE = frozenset(tokens("base reporting bcy"))
_PENCE = frozenset(tokens("pence p gbx"))
_SCALES = {
    word: size
    for size, words in {
        1e3: "k 000 000s thousand thousands tsd",
        1e6: "m mm mn million millions mio",
        1e9: "bn billion billions mrd",
    }.items()
    for word in words.split()
}
_FILLER = frozenset(
    tokens("in en em w i of no number held total net current cur aktueller actuelle actual 円 元")
)
_MONEY_WORDS = frozenset(("currency", "ccy"))  # as in "Value in local currency"
_UNSPACED = "\u3040"  # from here on, scripts have no spaces between words


class Heading(NamedTuple):
    holds: Holds
    is_loose: bool = False  # it has other words too, which may change its sense
    rank: int = 0  # among its kind
    currency: str = ""
    is_local: bool = False  # in each row's own currency
    is_base: bool = False  # in the book's
    scale: float = 1.0

    @property
    def order(self) -> tuple[bool, int]:
        return self.is_loose, self.rank


def _core(text: str) -> str:
    """Without the words that give a currency or a unit, or that say nothing."""
    words = tokens(text)
    noise = _FILLER | _LOCAL | _BASE | _SCALES.keys() | {"pence"}
    kept = [each for each in words if each not in noise and not is_currency(each)]
    if (_LOCAL | _BASE) & {*words} and {*kept} - _MONEY_WORDS:
        kept = [each for each in kept if each not in _MONEY_WORDS]
    return " ".join(kept)


_KNOWN = [
    (_core(phrase), holds, rank)
    for holds, phrases in _PHRASES.items()
    for rank, phrase in enumerate(phrases.split("|"))
]
_WHOLE = {phrase.replace(" ", ""): (holds, rank) for phrase, holds, rank in reversed(_KNOWN)}
# These are too common in longer headers to say anything there.
_ONLY_WHOLE = {Holds.DATE, Holds.CLASS, Holds.WEIGHT, Holds.TRADE}


@functools.lru_cache(maxsize=4096)
def heading(title: str) -> Heading:
    holds, is_loose, rank = _sense(title)
    words = tokens(title)
    if "%" in title and holds not in (Holds.WEIGHT, Holds.COUPON):
        holds = Holds.OTHER
    scale = next((_SCALES[each] for each in words if each in _SCALES), 1.0)
    if _PENCE & {*words}:
        scale = 0.01
    is_local, is_base = (not each.isdisjoint(words) for each in (_LOCAL, _BASE))
    return Heading(holds, is_loose, rank, currency_in(title), is_local, is_base, scale)


def _sense(title: str) -> tuple[Holds, bool, int]:
    core = _core(title)
    if whole := _WHOLE.get(core.replace(" ", "")):
        return whole[0], False, whole[1]
    within = [(holds, rank) for phrase, holds, rank in _KNOWN if _has(core, phrase, holds)]
    if any(holds is Holds.OTHER for holds, _ in within):
        return Holds.OTHER, False, 0
    # As in "Qty (Quantity)" and "Symbol/ISIN".
    parts = [_core(each).replace(" ", "") for each in re.split(r"[/()\[\]・]", title)]
    senses = [_WHOLE.get(each) for each in parts if each]
    if senses and senses[0] and all(each and each[0] is senses[0][0] for each in senses):
        return senses[0][0], False, senses[0][1]
    as_price = meaning(core)
    if as_price.role >= Role.PRICE and not (as_price.rest and within):
        return Holds.PRICE, bool(as_price.rest), Role.ADJUSTED - as_price.role
    return (within[0][0], True, within[0][1]) if within else (Holds.UNKNOWN, True, 0)


def _has(core: str, phrase: str, holds: Holds) -> bool:
    if holds in _ONLY_WHOLE or not phrase:
        return False
    if phrase >= _UNSPACED:
        return phrase.replace(" ", "") in core.replace(" ", "")
    return f" {phrase} " in f" {core} "
