"""The stages in one process, for the library and for batch jobs."""
