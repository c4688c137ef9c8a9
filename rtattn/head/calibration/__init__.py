"""Measuring a lens from views of a board, and a head from its own small moves."""
