"""Keeping labels off each other."""


class LabelSpace:
    """The places of the labels so far, which all have one height. In pixels."""

    def __init__(self, height: int) -> None:
        self._height = height
        self._taken: list[tuple[int, int, int]] = []

    def claim(self, x: int, y: int, width: int) -> bool:
        """Take this place, unless an earlier label is in the way."""
        if any(abs(y - row) < self._height and left - width < x < right for left, right, row in self._taken):
            return False
        self._taken.append((x, x + width, y))
        return True
