"""Every face is part of an object, and no object has two."""

import cv2
import numpy as np

from rtattn.arrays import Array


def give_faces_objects(labels: Array, faces: Array) -> None:
    """Change `labels` in place. faces has rows of centre x, centre y, width and height."""
    fresh, owners, heads = int(labels.max()) + 1, [], []
    for x, y, width, height in faces[:, :4]:
        head = np.zeros(labels.shape, np.uint8)
        cv2.ellipse(
            head, ((float(x), float(y)), (max(float(width), 4), max(float(height), 4)), 0), (1,), cv2.FILLED
        )
        heads.append(head.view(bool))
        under = np.bincount(labels[heads[-1]], minlength=2)
        owners.append(int(under[1:].argmax()) + 1 if under[1:].max() > 0.2 * under.sum() else 0)
    for owner in sorted(set(owners) - {0}):
        sharing = [index for index, other in enumerate(owners) if other == owner]
        if len(sharing) > 1:
            rows, columns = np.nonzero(labels == owner)
            # Bodies hang below faces, so sideways distance counts for more.
            gaps = np.hypot(3 * (columns - faces[sharing, :1]), rows - faces[sharing, 1:2])
            labels[rows, columns] = fresh + np.array(sharing)[gaps.argmin(axis=0)]
        else:
            labels[labels == owner] = fresh + sharing[0]
    for index, head in enumerate(heads):
        labels[head] = fresh + index
