"""The words of price files, in the main European languages, without case or accents."""

import re
import unicodedata
from functools import lru_cache


@lru_cache(maxsize=4096)
def simplify(text: str) -> str:
    """Lower-case words and digits, without accents or punctuation."""
    plain = unicodedata.normalize("NFKD", text.casefold().replace("ł", "l"))
    plain = "".join(c for c in plain if not unicodedata.combining(c))
    return " ".join(re.findall(r"[^\W_]+", plain))


def _phrases(text: str) -> list[str]:
    return [simplify(phrase) for phrase in text.split(",")]


DATE = frozenset(
    _phrases(
        "date, dates, datum, fecha, data, dato, datetime, date time, time, timestamp, day, tag, "
        "jour, trade date, trading date, trading day, tradedate, observation date, as of date, "
        "effective date, price date, exchange date, time period, period, week, month, handelstag, "
        "dtyyyymmdd, ts, dt, unix, epoch, päivä, дата"
    )
)
TIME = frozenset(_phrases("time, zeit, uhrzeit, hora, heure, ora, tijd, czas, время"))

#: The headers of a long table's column of names, the best first.
NAME = _phrases(
    "ticker, tickers, symbol, symbols, tic, ric, símbolo, symbole, sym, series id, unique id, "
    "instrument, security, code, index name, name, nombre, nom, nome, naam, asset, stock, "
    "variable, series, isin, wkn, permno, id"
)

#: What may stand over the dates in a header row that names series or fields.
ROW_LABELS = frozenset({"", *NAME, "price", "attributes", "field", "fields"}) | (DATE - {"period"})

#: The headers of a closing value, by preference: adjusted closes, closes, then vaguer words.
CLOSES = [
    frozenset(_phrases(text))
    for text in (
        "adj close, adjclose, adjusted close, adjustedclose, close adj, closeadj, close adjusted, "
        "adjusted, adj close price, adjusted close price, adjusted closing price, adj price, "
        "adjusted price, cierre ajustado, cierre ajus, clôture ajustée, cours de clôture ajusté, "
        "bereinigter schlusskurs, schlusskurs bereinigt, adj schluss, ber schluss, "
        "chiusura aggiustata, chiusura rettificata, chiusura adj, fechamento ajustado, "
        "fech ajustado, fecho ajustado, aangepaste slotkoers",
        "close, close last, closing, close price, closeprice, closing price, closing value, "
        "close value, closing index value, schluss, schlusskurs, schlußkurs, cierre, cerrar, "
        "precio de cierre, clôture, cours de clôture, fermeture, chiusura, prezzo di chiusura, "
        "fechamento, fecho, slot, slotkoers, zamknięcie, kurs zamknięcia, stängning, "
        "stängningskurs, slutkurs, sluttkurs, lukkekurs, päätös, закрытие",
        "last, prc, last price, px last, settle, settlement, settlement price, zuletzt, letzter, "
        "letzter kurs, último, última, dernier, dernier cours, laatste, ostatnio, senaste",
        "price, value, level, index level, index value, indexvalue, obs value, nav, kurs, preis, "
        "wert, precio, valor, prix, cours, valeur, prezzo, valore, preço, koers, cena, цена",
    )
]

#: The headers of a quote's other fields.
FIELDS = frozenset(
    _phrases(
        "open, high, low, volume, vol, open price, high price, low price, opening price, "
        "adj open, adj high, adj low, adj volume, adjopen, adjhigh, adjlow, adjvolume, "
        "prev close, previous close, prevclose, change, chg, net change, pct change, var, "
        "variation, dividends, dividend, stock splits, capital gains, openint, open interest, "
        "turnover, vwap, bid, ask, px open, px high, px low, px volume, "
        "eröffnung, eröffn, eröffnungskurs, erster, hoch, tief, tageshoch, tagestief, volumen, "
        "umsatz, stücke, vortag, apertura, abrir, máximo, mínimo, máx, mín, ouverture, ouv, haut, "
        "bas, plus haut, plus bas, massimo, minimo, volumi, abertura, máxima, mínima, opening, "
        "hoog, laag, otwarcie, najwyższy, najniższy, wolumen, öppning, högst, lägst, volym, "
        "откр, макс, мин, объём"
    )
)

UNITS = frozenset(
    _phrases(
        "usd, eur, gbp, gbx, chf, jpy, cad, aud, inr, brl, sek, nok, dkk, pln, czk, cny, hkd, "
        "kr, zł, points, pts, in usd, in eur, percent, units"
    )
)

_NO_VALUE = (
    "|.|..|...|-|--|---|–|—|?|na|n/a|n.a.|n.a|nan|-nan|<na>|nat|null|(null)|\\n|none|nil|missing|"
    "#n/a|#na|#n/a n/a|#nv|#n/d|#n/b|#value!|#div/0!|#ref!|#num!|nd|n/d|n.d.|n.v.|k.a.|nc|s/d|"
    "no data|closed|holiday|bank holiday"
)
#: Cells that mean "no value", in lower case.
MISSING = frozenset(_NO_VALUE.split("|"))

_MONTH_NAMES = (
    "january januar jänner janvier enero gennaio janeiro januari styczeń stycznia",
    "february februar février febrero febbraio fevereiro februari luty lutego",
    "march märz maerz mrz mars marzo março maart mrt marzec marca",
    "april avril abril aprile kwiecień kwietnia",
    "may mai mayo maggio maio mei maj maja",
    "june juni juin junio giugno junho czerwiec czerwca",
    "july juli juillet julio luglio julho lipiec lipca",
    "august août agosto augustus augusti sierpień sierpnia",
    "september septembre septiembre settembre setembro wrzesień września",
    "october oktober octobre octubre ottobre outubro październik października",
    "november novembre noviembre novembro listopad listopada",
    "december dezember décembre diciembre dicembre dezembro grudzień grudnia",
)

#: Every month's name and its abbreviations. "jui" could be June or July, so it is neither.
MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in simplify(names).split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}


def is_date_title(cell: object) -> bool:
    """Whether a cell is a header such as "Date"."""
    return isinstance(cell, str) and not cell[:1].isdigit() and simplify(cell[:30]) in DATE
