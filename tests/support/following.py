"""A scene for following: a green disc that is out of sight for a while, beside two others."""

from scenes import BLUE, GREEN, RED, ground, with_discs

TARGET, BOX = (480, 130), (446, 96, 68, 68)
OTHERS = [((160, 120), RED), ((320, 360), BLUE)]
_GROUND = ground()
WITH, WITHOUT = with_discs(_GROUND, [*OTHERS, (TARGET, GREEN)]), with_discs(_GROUND, OTHERS)
FPS = 10
HIDDEN = range(10, 20)
FRAMES = [WITHOUT if index in HIDDEN else WITH for index in range(35)]
