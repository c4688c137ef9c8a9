"""Maps of what draws attention, one a channel."""
