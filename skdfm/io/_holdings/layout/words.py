"""What the cells of a row of holdings say: cash, a total, a class of asset, a side or a trade.

Only a whole name counts. Bitcoin Cash is no cash, and Vanguard Total Bond Market no total.
"""

import re
from enum import Enum, auto
from functools import lru_cache

from skdfm._data.portfolio.currencies import CURRENCIES
from skdfm.io._cells.symbols import read_symbol
from skdfm.utils._words import phrases, simplify

_CASH = frozenset(
    phrases(
        "cash, cash balance, cash account, cash position, cash holdings, cash tx, net cash, "
        "total cash, ending cash, available cash, free cash, settled cash, uninvested cash, "
        "cash at bank, cash on hand, cash sweep, bank sweep, sweep, cash reserves, cash other, "
        "cash others, cash equivalent, cash equivalents, cash cash equivalents, foreign cash, "
        "cash cash investments, cash money market, cash cash fund ftx cash, cash collateral, "
        "cash collateral margins, margin balance, margin loan, bank deposit, bank account, "
        "money market, money market fund, money market funds, held in money market, "
        "pending activity, net other assets, other assets less liabilities, currency, liquidity, "
        "liquidität, liquidités, liquidità, liquidez, liquide mittel, kasse, barmittel, bargeld, "
        "barbestand, guthaben, geldmarkt, verrechnungskonto, espèces, efectivo, 现金, 現金, 현금"
    )
)
_CURRENCY_NAMES = {
    "us dollar": "USD",
    "u s dollar": "USD",
    "euro": "EUR",
    "japanese yen": "JPY",
    "yen": "JPY",
    "pound sterling": "GBP",
    "british pound": "GBP",
    "swiss franc": "CHF",
    "canadian dollar": "CAD",
    "australian dollar": "AUD",
    "hong kong dollar": "HKD",
    "indian rupee": "INR",
    "norwegian krone": "NOK",
    "swedish krona": "SEK",
    "danish krone": "DKK",
}
#: Nokia, ConocoPhillips and Penumbra. As cash, these need more than their code.
ALSO_SHARES = frozenset({"NOK", "COP", "PEN"})
#: Nasdaq keeps tickers of this form for money market funds.
_MONEY_FUND = re.compile(r"[A-Z]{3}XX\**")

_TOTALS = frozenset(
    phrases(
        "total, totals, subtotal, sum, summe, gesamt, gesamtsumme, zwischensumme, gesamtwert, "
        "depotwert, totale, totaal, totalt, 合计, 合計"
    )
)
_WHOLE_TOTALS = frozenset(phrases("portfolio, net assets, net asset value, net liquidation value"))
_OF_A_TOTAL = frozenset(
    phrases(
        "grand, sub, account, accounts, portfolio, position, positions, holdings, investments, "
        "securities, assets, net, value, long, short, stock, stocks, equity, equities, bond, "
        "bonds, fund, funds, etfs, options, futures, in, of, for, all"
    )
)


class AssetClass(Enum):
    """What a cell says that a holding is."""

    CASH = "cash"
    SHARE = "a share"
    FUND = "a fund"
    BOND = "a bond"
    FUTURE = "a future"
    OPTION = "an option"
    DERIVATIVE = "a derivative"


#: The first that is found counts, so an option on a future is an option.
_CLASSES = {
    AssetClass.FUND: r"\b(etfs?|etp|etn|funds?|fonds)\b",
    AssetClass.OPTION: r"\b(opt|fop|fsfop|option\w*|calls?|puts?|war|warrants?)\b",
    AssetClass.DERIVATIVE: r"\b(cfds?|\w*swap\w*|irs|cds|trs|forwards?|fwd|fx|forex)\b"
    r"|^derivatives?$",
    AssetClass.FUTURE: r"\b(fut|futures?)\b",
    AssetClass.BOND: r"\b(bonds?|bills?|fixed income|anleihen?|renten)\b",
    AssetClass.SHARE: r"\b(stk|stocks?|equity|equities|shares?|adr|reit|aktien?)\b",
}
#: Such as "SPY 03/21/2025 580.00 P", "SPY 21MAR25 580 P" and "QQQ Dec 31 '26 $600 Put".
_CALL_OR_PUT = re.compile(r"\b(call|put)\b|\d ?[cp]\b", re.IGNORECASE)
_EXPIRY = re.compile(
    r"\d+/\d+/\d+|\d{4}-\d\d-\d\d"
    r"|(?<![a-z])(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[ '-]?\d",
    re.IGNORECASE,
)


class Action(Enum):
    """What a cell says of a position's side, or of a trade."""

    LONG = auto()
    SHORT = auto()
    BUY = auto()
    SELL = auto()
    DEPOSIT = auto()
    WITHDRAWAL = auto()
    #: A dividend, a fee or the like, which changes no holding.
    INCOME = auto()
    OTHER = auto()


_ORDER_TYPE = re.compile(r"^(you|market|stop limit|limit|stop) ")
_ACTIONS = {
    Action.SHORT: r"(short|short (sale|sell)|ss|sshort|sto)$|(sell|sold) (short|to open)",
    Action.LONG: r"(long|l)$",
    Action.SELL: r"(s|stc)$|(sell|sold|sld|sale|verkauf|vente|venta)\b",
    Action.BUY: r"(b|bto|btc)$|(buy|bought|bot|purchase|cover|kauf|achat|compra)\b"
    r"|(dividend )?reinvest",
    Action.DEPOSIT: r"deposit",
    Action.WITHDRAWAL: r"withdraw",
    Action.INCOME: r"(cash |qualified |bank |credit |withholding )?(c?div|interest|fee|tax)",
}
_SIDE_OF_SECTION = re.compile(
    r"(?P<side>long|short)s?( (positions?|holdings|stocks?|equity|equities|book|securities|sales"
    r"|futures))?"
    r"|(?:securities |investments )?sold short"
)
_DERIVATIVES_OF_SECTION = re.compile(
    r"(\w+ )?(options|futures|warrants|swaps|forwards|cfds)( positions| contracts)?"
)
NOT_HELD = frozenset(phrases("closed, cancelled, canceled, rejected, expired, failed"))
LOTS = frozenset(phrases("lot, lots, tax lot, taxlot, open lot, detail"))


@lru_cache(maxsize=4096)
def cash_named(name: str) -> str | None:
    """The currency of a name that says cash, blank if it gives none. None for any other name."""
    if _MONEY_FUND.fullmatch(name):
        return ""
    text = simplify(name)
    currency = ""
    for spelled_out, code in _CURRENCY_NAMES.items():
        text = re.sub(rf"\b{spelled_out}s?\b", code, text)
    words = []
    for word in text.split():
        if word.upper() in CURRENCIES and currency in ("", word.upper()):
            currency = word.upper()
        elif word not in ("and", "und", "et"):
            words.append(word)
    rest = " ".join(words)
    if rest in _CASH or rest.removesuffix(" in") in _CASH or (currency and rest in ("", "balance")):
        return currency
    return None


def subject_of_total(name: str) -> str | None:
    """What a name says Total of: blank for the account, say. None if it does not say Total."""
    text = simplify(name).replace("market value", "value")
    words = text.split()
    if _TOTALS.isdisjoint(words):
        return "" if text in _WHOLE_TOTALS else None
    rest = [word for word in words if word not in _TOTALS]
    is_general = all(word in _OF_A_TOTAL or word.upper() in CURRENCIES for word in rest)
    return "" if is_general or cash_named(" ".join(rest)) is not None else " ".join(rest)


def names_a_total(name: str) -> bool:
    """Whether a name says Total, and of nothing that could be a holding."""
    return subject_of_total(name) == ""


@lru_cache(maxsize=4096)
def read_class(text: str) -> AssetClass | None:
    """The class that a cell names, if it is a known one."""
    if cash_named(text) is not None:
        return AssetClass.CASH
    words = simplify(text)
    return next((each for each, form in _CLASSES.items() if re.search(form, words)), None)


def names_an_option(name: str) -> bool:
    """Whether a name is an option's symbol, or gives a call or a put with its expiry."""
    return read_symbol(name) is not None or bool(_CALL_OR_PUT.search(name) and _EXPIRY.search(name))


@lru_cache(maxsize=4096)
def read_action(text: str) -> Action | None:
    """What a cell of sides or trades says. None for a blank."""
    words = _ORDER_TYPE.sub("", simplify(text))
    if not words:
        return None
    return next((each for each, form in _ACTIONS.items() if re.match(form, words)), Action.OTHER)


def side_of_section(title: str) -> Action | None:
    """LONG or SHORT, where a line such as "Short positions" heads the rows under it."""
    match = _SIDE_OF_SECTION.fullmatch(simplify(title))
    if match is None:
        return None
    return Action.LONG if match["side"] == "long" else Action.SHORT


def heads_derivatives(title: str) -> bool:
    """Whether a line such as "Options" gives the rows under it their class."""
    return _DERIVATIVES_OF_SECTION.fullmatch(simplify(title)) is not None
