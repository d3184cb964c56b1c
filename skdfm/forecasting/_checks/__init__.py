"""`check_forecaster`, and the rules of the contract that it tests."""
