"""The columns of a table of faces, such as `Features.faces`, which has a row for each face."""

import numpy as np

X = 0  # grid pixels, of the point between the eyes and the nose
Y = 1
WIDTH = 2  # grid pixels
HEIGHT = 3
CONFIDENCE = 4  # the detector's, from 0 to 1
PROMINENCE = 5  # how strongly it draws looks: 1 for the face that draws most, and for all faces in a still

CENTRE = slice(X, Y + 1)
SIZE = slice(WIDTH, HEIGHT + 1)
BOX = slice(X, HEIGHT + 1)

NO_FACES = np.zeros((0, PROMINENCE + 1), np.float32)
