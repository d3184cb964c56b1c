"""A portfolio's risk from its holdings' prices."""
