import json
import warnings

import numpy as np
import pandas as pd
import pytest

from skdfm.exceptions import DataWarning
from skdfm.io import ReadError, read_chain
from skdfm.io._cells.symbols import read_symbol
from skdfm.term_structure import volatility_index
from tests.term_structure.chains import ASOF, RATE, make_chain

MORNING, EVENING = pd.Timestamp("2024-03-15 09:30"), pd.Timestamp("2024-04-05 16:00")
CHAIN = make_chain({MORNING: 0.3, EVENING: 0.4}, range(60, 160, 2))
INDEX = volatility_index(CHAIN, ASOF, RATE)

# The same quotes with every spelling of their terms, and with calls beside puts.
LONG = CHAIN.assign(
    quote_time=ASOF,
    day=CHAIN["expiration"].dt.normalize(),
    root=np.where(CHAIN["expiration"] == MORNING, "SPX", "SPXW"),
    flag=CHAIN["option_type"].str[0].str.upper(),
)
LONG["occ"] = [
    f"{q.root:6}{q.day:%y%m%d}{q.flag}{1000 * q.strike:08.0f}" for q in LONG.itertuples()
]
LONG["old"] = [
    f"{q.day:%y %b} {q.strike:.2f} ({q.root}{q.day:%y%d}"
    f"{chr(ord('A' if q.flag == 'C' else 'M') + q.day.month - 1)}{q.strike:g}-E)"
    for q in LONG.itertuples()
]
CALLS, PUTS = (LONG[LONG["flag"] == flag].reset_index(drop=True) for flag in "CP")
TIDY = LONG[["quote_time", "expiration", "strike", "option_type", "bid", "ask"]]


def table(header, *columns, **options):
    frame = pd.concat(columns, axis=1)
    return frame.to_csv(index=False, header=header.split(","), **options)


def of(side, names):
    return side[names.split()]


def unix(times):
    return times.dt.tz_localize("America/New_York").dt.as_unit("ms").astype("int64")


def serial(times):
    return (times - pd.Timestamp("1899-12-30")) / pd.Timedelta(days=1)


def cboe(title):
    header = "Expiration Date,Calls,Last Sale,Bid,Ask,Strike,Puts,Bid,Ask"
    calls = of(CALLS, "day occ bid bid ask strike")
    return f"\n{title},Bid: 1\n" + table(
        header, calls, of(PUTS, "occ bid ask"), date_format="%a %b %d %Y"
    )


LAYOUTS = {
    "tidy": TIDY.to_csv(),
    "european": "Chain\n\n" + TIDY.to_csv(sep=";", decimal=",", date_format="%d.%m.%Y %H:%M"),
    "footers": TIDY.to_csv(index=False) + "\nSource: us\n",
    "occ": table("asof,contractSymbol,bid,ask", of(LONG, "quote_time occ bid ask")),
    "old": "SPX,100.3\nMar 04 2024 @ 16:00 ET\n# Exported: 2024-03-05\n"
    + table("Calls,Bid,Ask,Puts,Bid,Ask", of(CALLS, "old bid ask"), of(PUTS, "old bid ask")),
    "cboe": cboe('"Date: March 4, 2024 at 4:00 PM EST"'),
    "labelled sides": table(
        "[QUOTE_READTIME],[QUOTE_DATE],[EXPIRE_DATE],[P_BID],[P_ASK],[STRIKE],[C_BID],[C_ASK]",
        of(PUTS, "quote_time day expiration bid ask strike"),
        of(CALLS, "bid ask"),
    ),
    "bare sides, puts first": table(
        "timestamp,expiry,BID,ASK,STRIKE,BID.1,ASK.1",
        of(PUTS, "quote_time expiration bid ask strike"),
        of(CALLS, "bid ask"),
    ),
    "serial": TIDY.assign(
        quote_time=serial(TIDY["quote_time"]), expiration=serial(TIDY["expiration"])
    ).to_csv(),
    "unix": TIDY.assign(
        quote_time=unix(TIDY["quote_time"]), expiration=unix(TIDY["expiration"])
    ).to_csv(),
    "unix midnights": table(
        "quote_time,expiry,root,strike,put_call,bid_price,ask_price",
        LONG["quote_time"],
        unix(LONG["day"]),
        of(LONG, "root strike flag bid ask"),
    ),
    "from tokyo": table(
        "quote_time,expiration,root,strike,type,bid,ask",
        LONG["quote_time"].dt.tz_localize("America/New_York").dt.tz_convert("Asia/Tokyo"),
        of(LONG, "day root strike flag bid ask"),
    ),
    "time apart": table(
        "date,time,exdate,cp_flag,strike_price,best_bid,best_offer,am_settlement",
        LONG["quote_time"].dt.strftime("%m/%d/%Y"),
        LONG["quote_time"].dt.strftime("%H:%M"),
        LONG["day"].dt.strftime("%m/%d/%Y"),
        LONG["flag"],
        1000 * LONG["strike"],
        of(LONG, "bid ask"),
        (LONG["root"] == "SPX").astype(float),
    ),
    "end of day": table(
        "quote_datetime,root,expiration,strike,option_type,bid_1545,ask_1545,bid_eod,ask_eod",
        of(LONG, "quote_time root day strike flag strike strike bid ask"),
    ),
    "json": json.dumps(
        {
            "data": {
                "options": json.loads(
                    of(LONG, "quote_time occ bid ask").to_json(orient="records", date_format="iso")
                )
            }
        }
    ),
    "one symbol for both": table(
        "asof,Symbol,Call Bid,Call Ask,Put Bid,Put Ask",
        of(CALLS, "quote_time occ bid ask"),
        of(PUTS, "bid ask"),
    ).replace("SPX ", "SPX\xa0"),
    "ce and pe": TIDY.assign(option_type=LONG["flag"] + "E").to_csv(),
}


def assert_is_the_chain(found):
    chain, asof = found
    assert (len(chain), asof) == (len(CHAIN), ASOF)
    assert volatility_index(chain, asof, RATE) == pytest.approx(INDEX, abs=1e-9)
    assert chain["strike"].max() == 158


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts(save, layout):
    assert_is_the_chain(read_chain(save(LAYOUTS[layout])))


@pytest.mark.parametrize(
    ("symbol", "terms"),
    [
        ("SPY   150102C00120000", ("SPY", "2015-01-02", 120, "call")),
        ("SPY7  150220P00230500", ("SPY7", "2015-02-20", 230.5, "put")),
        ("O:BRK.B260116P00450000", ("BRK.B", "2026-01-16", 450, "put")),
        (".SPXW241111C5950", ("SPXW", "2024-11-11", 5950, "call")),
        ("2018 Oct 15 1700.00 (SPXW1815V1700)", ("SPXW", "2018-10-15", 1700, "put")),
        ("13 Dec 182.50 (SPY1321L182.5-E)", ("SPY", "2013-12-21", 182.5, "call")),
        ("BTC-8MAY26-65000-C", ("BTC", "2026-05-08", 65000, "call")),
        ("XRP_USDC-30JAN26-0d625-P", ("XRP_USDC", "2026-01-30", 0.625, "put")),
        ("ETH-USD-260508-3000-P", ("ETH-USD", "2026-05-08", 3000, "put")),
    ],
)
def test_symbols(symbol, terms):
    root, expiration, strike, kind, _ = read_symbol(symbol)
    assert (root, str(expiration), strike, kind) == terms


@pytest.mark.parametrize("text", ["SPY", "SPY150230C00120000", "BTC-8XYZ26-1-C", "SPY150102C0", ""])
def test_what_is_no_symbol(text):
    assert read_symbol(text) is None


@pytest.mark.parametrize(
    "title",
    [
        "Date: 4 March 2024, 4:00 PM EST",
        "Date: March 4, 2024, 4:00\u202fPM EST",
        "Date: 4 de marzo de 2024, 16:00 GMT-5",
        "Date: 4. März 2024 um 22:00 MEZ",
        "Date: 4 mars 2024 à 16:00 UTC−5",
        "Expiry,2024-03-15,As of,2024-03-05 06:00 +09:00",
    ],
)
def test_the_time_in_a_title_outlives_its_commas(save, title):
    assert_is_the_chain(read_chain(save(cboe(title))))


@pytest.mark.parametrize(
    "title", ["Date: 4 марта 2024 г. в 16:00 GMT-5", "4 March 2024,noon 12:00"]
)
def test_a_title_that_is_not_understood_gives_no_time(save, title):
    assert read_chain(save(cboe(title)))[1] is None


@pytest.mark.parametrize(
    ("saved", "quoted"),
    [
        ("2024-03-04 20:00", "2024-03-04 16:15"),
        ("2024-03-05 08:02", "2024-03-04 16:15"),
        ("2024-03-03 22:42", "2024-03-01 16:15"),  # a Sunday
        ("2024-02-19 12:00", "2024-02-16 16:15"),  # a holiday
        ("2023-11-24 15:00", "2023-11-24 13:15"),  # a half day
        ("2024-03-02", "2024-03-01 16:15"),
        ("2024-03-05 00:00 ET", "2024-03-04 16:15"),
    ],
)
def test_quotes_saved_outside_regular_hours_are_the_last_closes(save, saved, quoted):
    with pytest.warns(DataWarning, match="saved outside regular hours"):
        assert read_chain(save(cboe(f"Date: {saved}")))[1] == pd.Timestamp(quoted)
    saved = saved.removesuffix(" ET")
    nameless = TIDY.assign(quote_time=saved).to_csv()
    assert read_chain(save(nameless))[1] == pd.Timestamp(saved)


def test_an_offset_with_no_exchange_is_put_in_new_york_with_a_word_or_where_tz_says(save):
    path = save(TIDY.assign(quote_time="2024-03-05 06:00+09:00").to_csv())
    with pytest.warns(DataWarning, match="New York's clock.*--tz"):
        assert_is_the_chain(read_chain(path))
    chain, asof = read_chain(path, tz="Asia/Tokyo")
    assert str(chain["expiration"][0]) == "2024-03-15 09:30:00+09:00"
    assert volatility_index(chain, asof, RATE) == volatility_index(CHAIN, "2024-03-05 06:00", RATE)


def test_deribits_files_settle_at_eight_in_utc(save):
    asof = pd.Timestamp("2024-03-04 08:20")
    chain = make_chain({"2024-03-15 08:00": 0.3, "2024-04-05 08:00": 0.4}, range(60, 160), asof)
    paths = []
    for time, quotes in chain.groupby("expiration"):
        symbols = [
            f"SOL-{time.day}{time:%b%y}-{quote.strike:g}-{quote.option_type[0]}".upper()
            for quote in quotes.itertuples()
        ]
        in_coin = (quotes[["bid", "ask"]] / 100.3).assign(Instrument=symbols)
        paths.append(save(in_coin.to_csv(index=False), f"{time.month}.csv"))
    with pytest.warns(DataWarning, match="in coin"):
        index = volatility_index(read_chain(paths)[0], "2024-03-04 08:20Z", RATE)
    assert index == pytest.approx(volatility_index(chain, asof, RATE))


def test_several_files(save):
    paths = [
        save(rows.to_csv(index=False), f"{kind}.csv") for kind, rows in TIDY.groupby("option_type")
    ]
    assert_is_the_chain(read_chain(paths))
    with pytest.warns(DataWarning, match="left out 100 exact repeat"):
        assert_is_the_chain(read_chain([*paths, paths[0]]))
    later = save(TIDY.assign(quote_time="2024-03-05 16:00").to_csv(), "later.csv")
    with pytest.raises(ReadError, match="quotes of several days"):
        read_chain([paths[0], later])


def test_minis_are_left_out_and_two_underlyings_refused(save):
    quotes = of(LONG, "quote_time expiration strike flag bid ask").assign(root="SPY")
    header = "quote_time,expiration,strike,put/call,bid,ask,root"
    minis = quotes.assign(root="SPY7", bid=0)
    with pytest.warns(DataWarning, match="200 quotes of the root SPY7"):
        assert_is_the_chain(read_chain(save(table(header, pd.concat([minis, quotes])))))
    with pytest.raises(ReadError, match="options of 'SPY', 'QQQ'"):
        read_chain(save(table(header, pd.concat([quotes, quotes.assign(root="QQQ")]))))


def test_calls_and_puts_keep_the_files_spelling(save):
    chain, _ = read_chain(save(TIDY.assign(option_type=LONG["flag"]).to_csv()))
    assert chain["option_type"].tolist() == LONG["flag"].tolist()


def test_a_vendors_strikes_that_are_divided_already_stay_so(save):
    header = "quote_time,exdate,strike_price,cp_flag,best_bid,best_offer"
    assert_is_the_chain(read_chain(save(table(header, TIDY))))


def test_minus_one_is_no_quote(save):
    quotes = TIDY.copy()
    quotes.loc[0, ["bid", "ask"]] = quotes.loc[1, "bid"] = -1
    with pytest.warns(DataWarning, match="-1 is a code for none"):
        chain, _ = read_chain(save(quotes.to_csv()))
    assert chain.loc[0, ["bid", "ask"]].isna().all() and chain["bid"][1] == 0


def test_columns_names_any_header(save):
    path = save(table("Zeit,Verfall,Basis,Art,Geld,Brief", TIDY))
    with pytest.raises(ReadError, match="not an option chain.*expiration, strike.*'Basis', 'Art'"):
        read_chain(path)
    columns = dict(zip(TIDY, ["Zeit", "Verfall", "basis", "Art", "Geld", "Brief"], strict=True))
    assert_is_the_chain(read_chain(path, columns=columns))
    assert_is_the_chain(read_chain(path, columns={v: k for k, v in columns.items()}))
    with pytest.raises(ReadError, match="no column 'K' for the strike.*'Verfall'"):
        read_chain(path, columns=columns | {"strike": "K"})
    with pytest.raises(ReadError, match="no field 'price'"):
        read_chain(path, columns={"price": "Geld"})
    sides = table(
        "t,e,k,a,b,c,d", of(CALLS, "quote_time expiration strike bid ask"), of(PUTS, "bid ask")
    )
    fields = ["asof", "expiration", "strike", "call_bid", "call_ask", "put_bid", "put_ask"]
    assert_is_the_chain(read_chain(save(sides), columns=dict(zip(fields, "tekabcd", strict=True))))


def test_a_file_without_its_expiry_takes_one(save):
    header = "CHNG IN OI,LTP,BID,ASK,STRIKE,BID,ASK"
    path = save(table(header, of(CALLS[:50], "bid bid bid ask strike"), of(PUTS[:50], "bid ask")))
    with pytest.raises(ReadError, match=r"no column gives the expiration\. .*--expiration.*'LTP'"):
        read_chain(path)
    chain, _ = read_chain(path, expiration="15-Mar-2024")
    assert set(chain["expiration"].astype(str)) == {"2024-03-15 15:30:00+05:30"}
    assert chain["bid"].tolist() == CHAIN["bid"][:100].tolist()


@pytest.mark.parametrize(
    ("layout", "old", "new", "message"),
    [
        ("footers", ",62.0,call", ",NaN,call", "line 3: the strike is missing"),
        ("footers", ",62.0,call", ",62.0,future", "line 3: 'future' is not call or put"),
        ("footers", ",62.0,call", ",6x,call", "line 3, 'strike': '6x' is not a number"),
        ("footers", ",62.0,call", ",62.0,call,7", "line 3 has 7 cells"),
        ("footers", "2024-03-15 09:30:00,60.0", ",60.0", "line 2: '' is not a date"),
        ("footers", "03-15 09:30:00,62.0", "02-30,62.0", "line 3: '2024-02-30' is not a date"),
        ("footers", "ask", "x", "no column gives the ask.*Its headers are 'quote_time'"),
        ("occ", "240315C00062000", "240315X", "line 3: 'SPX   240315X' is not a contract symbol"),
        ("old", "SPX2415O62", "SPX24", "line 6: .* is not a contract symbol"),
    ],
)
def test_refusals_name_the_cause_and_the_line(save, layout, old, new, message):
    with pytest.raises(ReadError, match=message):
        read_chain(save(LAYOUTS[layout].replace(old, new, 1)))


def test_a_row_of_totals_is_passed_over_with_a_word(save):
    with pytest.warns(DataWarning, match=r"passed over what has no date: line 202 \('Total'\)"):
        assert_is_the_chain(read_chain(save(TIDY.to_csv(index=False) + "Total,,21800,,9,9\n")))


def test_real_chains_that_give_no_index(shared):
    folder = shared / "faults/chains"
    with pytest.raises(ReadError, match="line 2: the strike is missing"):
        read_chain(folder / "blank_strike.csv")
    with pytest.raises(ReadError, match=r"no column gives the expiration\."):
        read_chain(folder / "nse_option_chain.csv")
    assert len(read_chain(folder / "cboe_datashop_eod.csv")[0]) == 724
    assert read_chain(folder / "cboe_russian_date.csv")[1] is None
    with warnings.catch_warnings(action="error"), pytest.raises(ValueError, match="no puts"):
        volatility_index(read_chain(folder / "yfinance_contract_symbol.csv")[0], "2026-03-13", 0)


def test_a_legacy_encoding(save):
    text = "expiration,strike,type,bid,ask,примечание\n2024-01-19,100,C,1.5,1.7,закрыто\n"
    chain, _ = read_chain(save(text.encode("cp1251")), encoding="cp1251")
    assert chain["ask"].tolist() == [1.7]
