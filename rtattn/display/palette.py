"""The colours of everything that is drawn, as BGR."""

Colour = tuple[float, ...]
FOCUS: Colour = (120, 255, 60)
PATH: Colour = (40, 200, 255)
INK: Colour = (24, 20, 18)
PAPER: Colour = (240, 240, 240)
SHADE: Colour = (255, 130, 50)
