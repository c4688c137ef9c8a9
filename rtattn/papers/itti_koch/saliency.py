"""Itti and Koch 2000, "A saliency-based search mechanism for overt and covert shifts of visual attention".

The working image is level 1 of the nine-level pyramid. Each of the paper's twelve colour maps is kept as
its two signs (54 maps for its 42): otherwise a lone red bar and the green ones around it respond alike.
"""

import numpy as np

from rtattn.compute.device import Device
from rtattn.compute.jit import kernel
from rtattn.compute.simd import LANES, constant, load, multiply_add, store
from rtattn.core.arrays import BgrImage, Map, Maps, Vector
from rtattn.core.settings.schema import SaliencySettings
from rtattn.papers.itti_koch.centre_surround import centre_surround
from rtattn.papers.itti_koch.competition import Competition
from rtattn.papers.itti_koch.gabor import ORIENTATIONS, SIZE, gabor_energy, gabor_rows, gabor_tables
from rtattn.papers.itti_koch.pyramid import COLOUR_PLANES, colour_planes, halve

LEVELS = range(2, 9)  # of the pyramid; level n is the paper's image halved n times
# The paper's pairs of levels: centres c in {2, 3, 4}, and surrounds c + 3 and c + 4.
SCALES = [(centre, centre + gap) for centre in (2, 3, 4) for gap in (3, 4)]
MAP_LEVEL = 4  # at which the maps compete and are summed
PLANES = COLOUR_PLANES + ORIENTATIONS
CHANNELS = ("intensity", "colour", "orientation")
_CHANNEL_OF_PLANE = [0] + [1] * (COLOUR_PLANES - 1) + [2] * ORIENTATIONS


class IttiKoch:
    def __init__(self, device: Device, height: int, width: int, iterations: int) -> None:
        self._device = device
        self._taps, self._mixing = (device.table(part) for part in gabor_tables())
        self._levels, self._planes, self._rows = {}, {}, {}
        for level in LEVELS:
            height, width = (height + 1) // 2, (width + 1) // 2
            self._levels[level] = device.zeros((height, width, 3))
            self._planes[level] = device.zeros((PLANES, height, width))
            self._rows[level] = device.zeros((len(self._taps), height + SIZE - 1, width))
        rows, columns = self._levels[MAP_LEVEL].shape[:2]
        self._channel_of_map = device.table(np.array(_CHANNEL_OF_PLANE * len(SCALES)), np.int32)
        self._maps = device.zeros((-(-PLANES * len(SCALES) // LANES), rows, columns, LANES))
        self._conspicuity = device.zeros((1, rows, columns, LANES))
        self._competition = Competition(device, rows, columns, iterations)

    def channels(self, image: BgrImage) -> dict[str, Map]:
        """The three conspicuity maps at level 4, scaled together so that their sum peaks at 1."""
        run = self._device.run
        (finer,) = self._device.upload(image)
        for level in LEVELS:
            run(halve, finer, self._levels[level])
            finer = self._levels[level]
            run(colour_planes, finer, self._planes[level])
            run(gabor_rows, self._planes[level], self._taps, self._rows[level])
            run(gabor_energy, self._rows[level], self._taps, self._mixing, self._planes[level])
        for index, (centre, surround) in enumerate(SCALES):
            block = 2 ** (MAP_LEVEL - centre)
            run(
                centre_surround,
                self._planes[centre],
                self._planes[surround],
                block,
                index * PLANES,
                self._maps,
            )
        self._competition.run(self._maps, stretch=True)
        run(sum_channels, self._maps, self._channel_of_map, self._conspicuity)
        # Stretching these to 0..1 would lift the channel that lost back up.
        self._competition.run(self._conspicuity, stretch=False)
        maps = self._device.download(self._conspicuity)[0].transpose(2, 0, 1)[: len(CHANNELS)].copy()
        maps /= max(maps.sum(axis=0).max(), 1e-6)
        return dict(zip(CHANNELS, maps, strict=True))

    def feature_maps(self) -> dict[str, Maps]:
        """The stack of maps that each of the last `channels` was summed from."""
        maps = np.concatenate(self._device.download(self._maps).transpose(0, 3, 1, 2))[: PLANES * len(SCALES)]
        channel_of_map = np.array(_CHANNEL_OF_PLANE * len(SCALES))
        return {name: maps[channel_of_map == index] for index, name in enumerate(CHANNELS)}


@kernel
def sum_channels(maps: Maps, channel_of_map: Vector, out: Maps) -> None:
    """Lane c of out (1, rows, columns, 16) = the sum of the maps that belong to channel c."""
    cells = out.shape[1] * out.shape[2]
    source, sums = maps.reshape(-1, cells, LANES), out.reshape(cells, LANES)
    for i in range(cells):
        for lane in range(LANES):
            sums[i, lane] = 0
    weights = np.zeros((len(CHANNELS), len(source) * LANES), np.float32)
    for index in range(channel_of_map.size):
        weights[channel_of_map[index], index] = 1
    lanes = np.empty(LANES, np.float32)
    for channel in range(len(CHANNELS)):
        for i in range(cells):
            total = constant(0)
            for batch in range(len(source)):
                total = multiply_add(
                    load(weights[channel], batch * LANES), load(source, (batch * cells + i) * LANES), total
                )
            store(lanes, 0, total)
            for lane in range(LANES):
                sums[i, channel] += lanes[lane]


def make(settings: SaliencySettings, device: Device, shape: tuple[int, ...]) -> IttiKoch:
    return IttiKoch(device, shape[0], shape[1], settings.iterations)
