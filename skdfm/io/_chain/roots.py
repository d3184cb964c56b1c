"""What an option's root says: its underlying, its exchange and when it settles."""

#: Roots that settle at the open. Any other in New York settles at the close.
MORNING_ROOTS = ("SPX", "NDX", "RUT", "DJX", "VIX", "VIXW")
#: Roots of weekly or evening options, and the monthly root on the same underlying.
_WEEKLY_ROOTS = {
    **dict.fromkeys(("SPXW", "SPXQ", "SPXPM"), "SPX"),
    **dict.fromkeys(("RUTW", "RUTQ"), "RUT"),
    "NDXP": "NDX",
    "VIXW": "VIX",
}
_EXCHANGES_OF_ROOTS = {
    # Options on indexes and on the largest funds trade for a quarter of an hour after stocks.
    **dict.fromkeys(("SPX", "XSP", "NDX", "XND", "RUT", "MRUT", "DJX", "OEX", "XEO"), "Cboe"),
    **dict.fromkeys(("VIX", "SPY", "QQQ", "IWM", "DIA", "EEM", "EFA", "GLD", "TLT"), "Cboe"),
    **dict.fromkeys(("NIFTY", "BANKNIFTY", "FINNIFTY", "MIDCPNIFTY"), "NSE"),
}


def underlying_of(root: str) -> str:
    """The root that stands for all the standard options on one underlying."""
    return _WEEKLY_ROOTS.get(root, root)


def exchange_of_root(root: str) -> str | None:
    """The key in `EXCHANGES` of a well-known root."""
    return _EXCHANGES_OF_ROOTS.get(underlying_of(root))
