"""Which thing is which. One tracker matches observations, which have no id, to tracks, and alone gives ids.

For each key frame:

- Each mask follows the optical flow, corrected by its colours. A hidden one follows its Kalman filter. A
  mask that nothing confirms lasts only while it differs from its surroundings, so none stays on bare
  ground. The masks of the most salient things that move or change are then reshaped by a network.
- Pairs of a track and an observation are taken greedily by one cost (cost.py). Weak boxes get only the
  tracks that are left, as in Zhang et al., "ByteTrack: multi-object tracking by associating every detection
  box".
- Lost tracks are matched once more against what seems new, since the first view of a returning thing is
  often too partial to tell. What no track explains starts one.
- The label map is painted from the tracks, last. Nothing reads ids back from it.

A network's answer is matched to where each track was in the frame that it is about, however late it comes.
One box does not overturn a thing's kind, and a known thing that moves beside an arm is painted in front of
it.

With a pose, places are directions from the head's base (room.py). When the head turns back, a remembered
mask is drawn for the new framing and compared with the picture. Where a place has long been unchanged the
networks have found what there is to find, so a newcomer there must be found several times; a still room
then stops making ids.
"""
