"""What the header of a column of holdings says that it is. A broker's own words go here."""

import re
from enum import Enum, auto
from functools import lru_cache
from typing import NamedTuple

from skdfm._data.portfolio.currencies import units_of
from skdfm.utils._words import phrases, simplify


class Role(Enum):
    """What a column holds."""

    SYMBOL = auto()
    #: A name in words, or a code that is no ticker.
    DESCRIPTION = auto()
    #: It may hold the names, but as well a number for each lot.
    VAGUE_NAME = auto()
    VALUE = auto()
    NOTIONAL = auto()
    QUANTITY = auto()
    #: A quantity beside a value, and else anything.
    AMOUNT = auto()
    WEIGHT = auto()
    LAST_PRICE = auto()
    #: The last price, but in a list of trades the trade's.
    PRICE = auto()
    COST = auto()
    #: Only a list of trades has it.
    PROCEEDS = auto()
    MULTIPLIER = auto()
    CURRENCY = auto()
    PRICE_CURRENCY = auto()
    BASE_CURRENCY = auto()
    RATE_TO_BASE = auto()
    ASSET_CLASS = auto()
    #: Of the asset, the account, the side or the trade, as its cells show.
    TYPE = auto()
    #: Of the asset, or of anything else.
    CATEGORY = auto()
    SIDE = auto()
    ACTION = auto()
    LEVEL = auto()
    OPTION_TERM = auto()
    AS_OF = auto()
    DATE = auto()
    TRADE_DATE = auto()
    EXPIRY = auto()
    STATUS = auto()
    #: It heads a table of cash.
    BALANCE = auto()
    #: Its Short or its Sell is no side.
    REMARK = auto()


#: The best first.
_WORDS = {
    Role.SYMBOL: (
        "ticker, tickers, symbol, symbols, ticker symbol, stock ticker, holding ticker, "
        "emittententicker, trading symbol, tic, ric, epic, símbolo, symbole, symbool, sym, "
        "symbol isin, symbool isin, symbol cusip, instrument, financial instrument, 股票代码, "
        "证券代码, 代码, 證券代號, 代號, 銘柄コード, コード, 종목코드"
    ),
    Role.DESCRIPTION: (
        "description, security description, name, security name, investment name, instrument name, "
        "holding name, stock name, company, company name, security, holding, holdings, investment, "
        "product, produkt, producto, produit, asset, stock, bezeichnung, wertpapier, libellé, "
        "nombre, nom, nome, naam, navn, namn, 名称, 名稱, 銘柄名, 銘柄, 종목명, isin, cusip, "
        "sedol, wkn, valoren, figi"
    ),
    Role.VAGUE_NAME: "code, identifier, series, variable, id, permno",
    Role.VALUE: (
        "market value, mkt val, mkt value, market val, current value, cur val, present value, "
        "position value, total value, holding value, value, values, mv, valuation, marktwert, "
        "kurswert, wert, valeur, valorisation, valor, valore, controvalore, waarde, marknadsvärde, "
        "verdi, 市值, 評価額"
    ),
    Role.NOTIONAL: (
        "notional, notional value, notional amount, exposure, market exposure, nominalwert"
    ),
    Role.QUANTITY: (
        "quantity, qty, shares, number of shares, no of shares, shares held, units, units held, "
        "position, pos, contracts, shares par, shares par value, share balance, "
        "quantity available, open quantity, net quantity, stück, stückzahl, anzahl, bestand, "
        "stück nominale, stück nom, nominale, nominal, quantité, cantidad, quantità, aantal, "
        "antal, antall, 数量, 保有数量"
    ),
    Role.AMOUNT: "amount",
    Role.WEIGHT: (
        "weight, weights, weighting, portfolio weight, target weight, allocation, fraction, "
        "percent, percentage, pct, percent of portfolio, percent of account, percent of acct, "
        "percent of net assets, percent of nav, percent of assets, percent of fund, "
        "percent of funds, percent of total, gewicht, gewichtung, anteil, poids, peso, weging, "
        "权重, 比率"
    ),
    Role.LAST_PRICE: (
        "last price, current price, market price, mark price, close price, closing price, "
        "previous closing price, closing, close, last, ltp, mark, akt kurs, aktueller kurs, "
        "schlusskurs, slotkoers"
    ),
    Role.PRICE: (
        "price, share price, price share, price per share, unit price, kurs, koers, cours, precio, "
        "prezzo"
    ),
    Role.COST: (
        "purchase price, price paid, cost price, avg cost, average cost, avg price, average price, "
        "t price, trade price, cost, cost basis, einstandskurs, kaufkurs"
    ),
    Role.PROCEEDS: "proceeds, principal amount, net amount, trade money, t price",
    Role.MULTIPLIER: (
        "multiplier, mult, contract multiplier, contract size, point value, kontraktgröße, "
        "multiplikator"
    ),
    Role.CURRENCY: (
        "currency, ccy, cur, curr, currency primary, currency code, währung, devise, divisa, "
        "moneda, valuta, 通貨, 币种"
    ),
    Role.PRICE_CURRENCY: (
        "market currency, local currency, local ccy, price currency, trading currency, "
        "quote currency, instrument currency, security currency, marktwährung, handelswährung, "
        "kurswährung"
    ),
    Role.BASE_CURRENCY: (
        "base currency, base ccy, account currency, reporting currency, fund currency, "
        "portfolio currency, fondswährung"
    ),
    Role.RATE_TO_BASE: "fx rate to base",
    Role.ASSET_CLASS: (
        "asset class, asset category, asset type, security type, sec type, instrument type, "
        "product type, investment type, holding type, anlageklasse, gattung, wertpapierart"
    ),
    Role.TYPE: "type, position type, position, typ, art",
    Role.CATEGORY: "category, class, kind",
    Role.SIDE: "side, long short, l s, direction",
    Role.ACTION: (
        "action, transaction type, transaction, trans code, trade type, activity, activity type, "
        "buy sell, b s, transaktion"
    ),
    Role.LEVEL: "level of detail, data discriminator, row type, record type, level, detail",
    Role.OPTION_TERM: "strike, strike price, right, put call, call put, option type, cp",
    Role.AS_OF: (
        "as of, as of date, as at, report date, position date, valuation date, holdings date, "
        "snapshot date, business date, stichtag"
    ),
    Role.DATE: "date, datum, fecha, time",
    Role.TRADE_DATE: (
        "trade date, purchase date, date acquired, acquired, acquisition date, open date, "
        "open date time, date time, transaction date, activity date, run date, lot date, buy date, "
        "settlement date, settle date, opened, kaufdatum"
    ),
    Role.EXPIRY: "expiry, expiry date, expiration, expiration date, exp date",
    Role.BALANCE: "ending cash, cash balance",
    Role.STATUS: "status, order status, position status",
    Role.REMARK: (
        "term, holding period, holding term, tax term, gain term, duration, maturity, horizon, "
        "rating, ratings, analyst rating, recommendation, view, signal, comment, comments, note, "
        "notes"
    ),
}
#: Without spaces, so that LevelOfDetail and level_of_detail are one.
_RANKS = {
    role: {phrase.replace(" ", ""): rank for rank, phrase in enumerate(phrases(text))}
    for role, text in _WORDS.items()
}
AMOUNTS = (Role.VALUE, Role.NOTIONAL, Role.QUANTITY, Role.WEIGHT)

_LOCAL = {"local", "lokale", "locale", "lokaler"}
_SCALES = {
    **dict.fromkeys(["000", "000s", "1000", "k", "thousands", "tsd"], 1e3),
    **dict.fromkeys(["m", "mm", "mn", "mio", "million", "millions"], 1e6),
}
_DECORATIONS = {*_LOCAL, *_SCALES, "base", "in", "en", "ccy", "currency", "total"}
_BRACKETS = re.compile(r"[(\[](.*?)[)\]]")
_SIGN_OR_WORD = re.compile(r"[A-Z]{0,2}[$€£¥₹₽₩₺円]|[^\W\d_]+")
_LONGEST_TITLE = 80


class Title(NamedTuple):
    """A header, as it was understood."""

    #: Each role that it may have, and how well it names that: 0 is best.
    ranks: dict[Role, int]
    #: Those that its code or sign may stand for, as in "Value (£)".
    units: tuple[str, ...] = ()
    #: Whether it says that it is in each holding's own currency, or in the portfolio's.
    is_local: bool = False
    is_base: bool = False
    #: What its numbers stand for, as in "Value ($m)".
    scale: float = 1.0


@lru_cache(maxsize=4096)
def read_title(text: str) -> Title:
    """Understand a header. "Mkt Val (Market Value)" has two readings, and the first that fits."""
    if len(text) > _LONGEST_TITLE:
        return Title({})
    units = next(filter(None, map(units_of, _SIGN_OR_WORD.findall(text))), ())
    words = words_of(text)
    ranks = {}
    for reading in [_BRACKETS.sub(" ", text), *_BRACKETS.findall(text)]:
        ranks = _roles_of(reading) if reading.strip() != "%" else {}
        if ranks:
            break
    if "%" in text and Role.VALUE in ranks:
        ranks = {Role.WEIGHT: len(_RANKS[Role.WEIGHT])}
    return Title(
        ranks,
        units,
        is_local=not _LOCAL.isdisjoint(words),
        is_base="base" in words,
        scale=max([_SCALES.get(word, 1.0) for word in words], default=1.0),
    )


def names_an_amount(text: str) -> bool:
    """Whether a header is that of values, quantities or weights."""
    return not read_title(text).ranks.keys().isdisjoint(AMOUNTS)


def words_of(text: str) -> list[str]:
    """The simplified words of a text, even of one such as EndingCash."""
    apart = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text.replace("%", " percent "))
    return simplify(apart).split()


def _roles_of(reading: str) -> dict[Role, int]:
    words = words_of(reading)
    plain = [word for word in words if word not in _DECORATIONS and not units_of(word)]
    for key in ("".join(words), "".join(plain)):
        ranks = {role: by_key[key] for role, by_key in _RANKS.items() if key in by_key}
        if ranks:
            return ranks
    # "Weight %" is a weight, and "Value %" no value.
    key = "".join(word for word in plain if word not in ("percent", "pct"))
    if key in _RANKS[Role.WEIGHT]:
        return {Role.WEIGHT: _RANKS[Role.WEIGHT][key]}
    return {}
