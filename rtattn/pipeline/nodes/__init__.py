"""One module a process, each with a `run(links, settings)`."""
