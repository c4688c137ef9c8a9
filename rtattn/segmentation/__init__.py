"""What is one thing. Networks find and outline things a few times a second, and the tracker carries them
along.

    the figure network   a box and a score for each cell, with no kinds and no download
    detectors/           boxes with kinds
    the outline network  a 64x64 mask for each box, and an estimate of its IoU with a whole thing
    propagation.py       a mask in a later frame, from the mask in an earlier one
    grouping/            what no network outlined: movers, faces and saliency peaks, filled by LEGION segments

The belief in a thing is the geometric mean of its box's score and that estimate. A detector's own masks
are used as they are.

The networks were fitted from random weights on COCO (Lin et al.; its outlines are under
CC BY 4.0), on three of OSIE's five folds (Xu et al.), and on generated scenes. The figure network also learnt
from model-labelled data on the same photos: NanoDet's boxes where COCO's are incomplete, and the features of
DINOv2 (Oquab et al.).
"""
