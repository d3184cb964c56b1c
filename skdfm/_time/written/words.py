"""The names of months, and the headers of dates, in European and East Asian languages."""

from skdfm.utils._words import phrases, simplify

DATE = frozenset(
    phrases(
        "date, dates, datum, fecha, data, dato, datetime, date time, time, timestamp, day, tag, "
        "jour, trade date, trading date, trading day, tradedate, observation date, as of date, "
        "effective date, price date, exchange date, time period, period, week, month, handelstag, "
        "dtyyyymmdd, ts, dt, ds, unix, epoch, päivä, дата, unix timestamp, unix time, open time, "
        "date utc, time utc, datetime utc, timestamp utc, utc time, gmt time, "
        "日期, 交易日期, 交易日, 交易时间, 时间, 時間, 日付, 日付け, データ日付, 年月日, 日時, "
        "取引日, 날짜, 일자, 거래일, 기준일, 기준일자, 일시"
    )
)
TIME = frozenset(
    phrases(
        "time, time utc, time gmt, zeit, uhrzeit, hora, heure, ora, tijd, czas, время, "
        "时间, 時間, 時刻, 시간"
    )
)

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
