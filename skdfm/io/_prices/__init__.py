"""Price files to returns, and a file of holdings to their amounts."""
