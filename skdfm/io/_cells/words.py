"""The words of price files, in European and East Asian languages, without case or accents."""

from skdfm._time.written.words import DATE
from skdfm.utils._words import phrases

#: The headers of a long table's column of names, the best first.
NAME = phrases(
    "ticker, tickers, symbol, symbols, tic, ric, símbolo, symbole, sym, series id, unique id, "
    "instrument, security, code, index name, name, nombre, nom, nome, naam, asset, stock, "
    "variable, series, isin, wkn, permno, id, ts code, "
    "股票代码, 证券代码, 指数代码, 代码, 證券代號, 代號, 銘柄コード, コード, 종목코드, "
    "名称, 名稱, 銘柄名, 銘柄, 종목명, 지수명"
)

#: What may stand over the dates in a header row that names series or fields.
ROW_LABELS = frozenset({"", *NAME, "price", "attributes", "field", "fields"}) | (DATE - {"period"})

ADJUSTED_CLOSES = frozenset(
    phrases(
        "adj close, adjclose, adjusted close, adjustedclose, close adj, closeadj, close adjusted, "
        "adjusted, adj close price, adjusted close price, adjusted closing price, adj price, "
        "adjusted price, cierre ajustado, cierre ajus, clôture ajustée, cours de clôture ajusté, "
        "bereinigter schlusskurs, schlusskurs bereinigt, adj schluss, ber schluss, "
        "chiusura aggiustata, chiusura rettificata, chiusura adj, fechamento ajustado, "
        "fech ajustado, fecho ajustado, aangepaste slotkoers, "
        "复权收盘价, 调整后收盘价, 調整後終値, 終値調整値, 수정종가, 수정주가"
    )
)
#: A future's close is its last trade, and is 0 or stale on a day without one.
SETTLEMENTS = frozenset(
    phrases(
        "settle, settlement, settlement price, settle price, settle pr, px settle, "
        "daily settlement price, abrechnungspreis, 结算价, 結算價, 清算値, 清算値段, 정산가"
    )
)
_CLOSES = frozenset(
    phrases(
        "close, close last, closing, close price, closeprice, closing price, closing value, "
        "close value, closing index value, schluss, schlusskurs, schlußkurs, cierre, cerrar, "
        "precio de cierre, clôture, clot, cours de clôture, fermeture, chiusura, "
        "prezzo di chiusura, fechamento, fecho, slot, slotkoers, zamknięcie, kurs zamknięcia, "
        "stängning, stängningskurs, slutkurs, sluttkurs, lukkekurs, päätös, закрытие, "
        "收盘, 收盘价, 收盘指数, 收盤, 收盤價, 收盤指數, 收市, 收市價, 終値, 종가"
    )
)
_LAST_PRICES = frozenset(
    phrases(
        "last, prc, last price, px last, zuletzt, letzter, 最新价, 現在値, 현재가, "
        "letzter kurs, último, última, dernier, dernier cours, laatste, ostatnio, senaste"
    )
)
#: These may also stand over a rate or a return.
NOT_ONLY_PRICES = frozenset(
    phrases(
        "value, level, index level, index value, indexvalue, obs value, wert, valor, valeur, valore"
    )
)
_PRICES = frozenset(
    phrases(
        "price, nav, kurs, preis, precio, prix, cours, prezzo, preço, koers, cena, цена, "
        "价格, 價格, 価格, 가격"
    )
)

#: The headers of a closing value, by preference.
CLOSES = [ADJUSTED_CLOSES, SETTLEMENTS, _CLOSES, _LAST_PRICES, _PRICES | NOT_ONLY_PRICES]

#: Words that say which close a column has, and not whose, as in "last_close".
QUALIFIERS = frozenset(
    phrases(
        "last, latest, daily, day, weekly, monthly, eod, final, official, regular, "
        "session, unadjusted, unadj, raw, price, closing, the"
    )
)

#: The headers of a bar's other prices, as they were traded.
BAR_FIELDS = {
    "open": phrases(
        "open, open price, opening price, px open, eröffnung, eröffn, eröffnungskurs, erster, "
        "apertura, abrir, ouverture, ouv, abertura, opening, otwarcie, öppning, откр, "
        "开盘, 开盘价, 開盤, 開盤價, 開市, 始値, 시가"
    ),
    "high": phrases(
        "high, high price, px high, hoch, tageshoch, máximo, máx, haut, plus haut, massimo, "
        "máxima, hoog, najwyższy, högst, макс, 最高, 最高价, 最高價, 高値, 고가"
    ),
    "low": phrases(
        "low, low price, px low, tief, tagestief, mínimo, mín, bas, plus bas, minimo, mínima, "
        "laag, najniższy, lägst, мин, 最低, 最低价, 最低價, 安値, 저가"
    ),
}
#: The same, adjusted for splits and dividends.
ADJUSTED_BAR_FIELDS = {field: [f"adj {field}", f"adj{field}"] for field in BAR_FIELDS}
BAR_WORDS = frozenset[str]().union(*BAR_FIELDS.values(), *ADJUSTED_BAR_FIELDS.values())

#: The headers of what a share has paid or become, by the fields of `Bars`.
EVENT_FIELDS = {
    "split": phrases(
        "stock splits, stock split, splits, split, split ratio, split factor, splitfactor, "
        "split coefficient"
    ),
    "dividend": phrases("dividends, dividend, dividend amount, ex dividend, divcash, div cash"),
    "gain": phrases("capital gains, capital gain"),
}

#: The headers of a quote's other fields.
FIELDS = frozenset(
    phrases(
        "volume, vol, adj volume, adjvolume, prev close, previous close, prevclose, change, chg, "
        "net change, pct change, var, variation, "
        "openint, open interest, turnover, vwap, bid, ask, px volume, volumen, umsatz, stücke, "
        "vortag, volumi, wolumen, volym, объём, prev settle, previous settle, prior settle, "
        "pre close, 前收盘, 昨收, 前结算, 涨跌额, 涨跌幅, 成交量, 成交额, 成交金额, 交易量, "
        "换手率, 振幅, 漲跌, 成交股數, 出来高, 前日比, 売買高, 거래량, 거래대금, 대비, 등락률"
    )
).union(BAR_WORDS, *EVENT_FIELDS.values())

UNITS = frozenset(
    phrases(
        "usd, eur, gbp, gbx, chf, jpy, cad, aud, inr, brl, sek, nok, dkk, pln, czk, cny, hkd, "
        "kr, zł, points, pts, in usd, in eur, percent, units, 元, 円, 원"
    )
)

#: Every word that shows a row to be a header.
HEADER_WORDS = DATE.union(NAME, FIELDS, *CLOSES)

_NO_VALUE = (
    "|.|..|...|-|--|---|–|—|?|na|n/a|n.a.|n.a|nan|-nan|<na>|nat|null|(null)|\\n|none|nil|missing|"
    "#n/a|#na|#n/a n/a|#nv|#n/d|#n/b|#value!|#div/0!|#ref!|#num!|nd|n/d|n.d.|n.v.|k.a.|nc|s/d|"
    "inf|-inf|+inf|infinity|-infinity|no data|closed|holiday|bank holiday"
)
#: Cells that mean "no value", in lower case.
MISSING = frozenset(_NO_VALUE.split("|"))
