"""Every face is part of an object, and no object has two."""

import cv2
import numpy as np

from rtattn.arrays import Array


def give_faces_objects(labels: Array, faces: Array) -> None:
    """Change `labels` in place. faces has rows of centre x, centre y, width and height."""
    fresh, owners, shares, heads = int(labels.max()) + 1, [], [], []
    for x, y, width, height in faces[:, :4]:
        head = np.zeros(labels.shape, np.uint8)
        cv2.ellipse(
            head, ((float(x), float(y)), (max(float(width), 4), max(float(height), 4)), 0), (1,), cv2.FILLED
        )
        heads.append(head.view(bool))
        under = np.bincount(labels[heads[-1]], minlength=2)
        shares.append(under[1:].max() / max(under.sum(), 1))
        owners.append(int(under[1:].argmax()) + 1 if shares[-1] > 0.2 else 0)
    for owner in sorted(set(owners) - {0}):
        touching = [index for index, other in enumerate(owners) if other == owner]
        # A face that only peers past an object gets no part of it.
        least = 0.85 * max(shares[index] for index in touching)
        sharing = [index for index in touching if shares[index] >= least]
        if len(sharing) > 1:
            rows, columns = np.nonzero(labels == owner)
            # Bodies hang below faces, so sideways distance counts for more.
            gaps = np.hypot(3 * (columns - faces[sharing, :1]), rows - faces[sharing, 1:2])
            labels[rows, columns] = fresh + np.array(sharing)[gaps.argmin(axis=0)]
        else:
            labels[labels == owner] = fresh + sharing[0]
    for index, head in enumerate(heads):
        labels[head] = fresh + index
