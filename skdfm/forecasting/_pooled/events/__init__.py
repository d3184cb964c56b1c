"""What known events do to an index: it builds up before each, and drops as the news is out."""
