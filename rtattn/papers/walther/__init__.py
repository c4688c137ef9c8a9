"""Walther et al., Attentional selection for object recognition, a gentle way.

This paper builds on the saliency map and the winner-take-all of Itti and Koch, so it has no selector of its
own: `WinnerSelector` in itti_koch/selector.py inhibits a proto-object when `selection.inhibit` is "shape".
"""
