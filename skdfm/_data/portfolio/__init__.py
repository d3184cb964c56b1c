"""What the reader of holdings and the risk of a portfolio share: positions and currencies."""
