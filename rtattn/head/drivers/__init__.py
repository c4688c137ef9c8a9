"""One module a kind of head, each with an `open_head(settings)`."""
