"""Dates, time zones, calendars and sessions."""
