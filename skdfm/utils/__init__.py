"""Private helpers: checks of settings, notes, warnings, parallel runs and plots' axes."""

__all__: list[str] = []
