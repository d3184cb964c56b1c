"""The one screen for doubtful data: each kind of fault has one detector and one action."""
