"""Fit the network that carries a mask from one frame to a later one, and says how far to trust it.

    python calibration/fit_propagation_network.py DATA --work work \\
        --out rtattn/segmentation/propagation_network.onnx

outlined_photos.py describes DATA. It sees no video: moved_things.py makes its frames. Needs the `fit` extra.
"""

import numpy as np
import torch
from fitting import Residual, UpBlock, export, fit, layer, parse_arguments
from moved_things import SIDE, cutting_of, pair_of
from outlined_photos import read_photos
from torch import nn
from torch.nn.functional import avg_pool2d
from torch.nn.functional import binary_cross_entropy_with_logits as cross_entropy

BATCH = 32
_SMALLEST_SIDE = 14  # pixels of a thing in its photo
_FULL_WEIGHT_SIDE = 90  # pixels; a smaller thing is drawn less often
_CELLS = SIDE // 4  # a side of the maps that are matched
_KEY = 16  # features of a cell that are matched
_CHROMA_GAIN = 3.0  # CIELAB's a and b vary so much less than its L


class Matching(nn.Module):
    """Each cell of the later frame reads the mask from like cells of the earlier: near ones, and any.

    After Oh, Lee, Xu and Kim, "Video object segmentation using space-time memory networks".
    """

    def __init__(self, width: int) -> None:
        super().__init__()
        self.keys = nn.Conv2d(width, 2 * _KEY, 1)
        self.register_buffer("places", torch.cartesian_prod(*[torch.arange(_CELLS) - _CELLS / 2] * 2).T)
        self.nearness = nn.Parameter(torch.tensor([0.3, 0.05]).view(1, 2, 1, 1))

    def forward(self, now: torch.Tensor, then: torch.Tensor, mask: torch.Tensor) -> torch.Tensor:
        """Two maps, (n, 2, cells, cells), from -1 off the thing to 1 on it."""
        places = (self.nearness * self.places).expand(now.shape[0], -1, -1, -1)
        queries, keys = (
            torch.cat([self.keys(each).reshape(-1, 2, _KEY, _CELLS**2), places], 2) for each in (now, then)
        )
        # The softmax of -|q - k|^2 / 2 over k, in which |q|^2 cancels.
        affinity = queries.transpose(2, 3) @ keys - (keys * keys).sum(2, keepdim=True) / 2
        return (affinity.softmax(3) @ mask.reshape(-1, 1, _CELLS**2, 1)).reshape(-1, 2, _CELLS, _CELLS)


class PropagationNetwork(nn.Module):
    """Planes, from -1 to 1: the later frame's L, a and b, the earlier frame's, and the earlier mask."""

    def __init__(self) -> None:
        super().__init__()
        self.joint = nn.Sequential(layer(7, 16, 4, 2), layer(16, 16))
        self.each = nn.Sequential(layer(3, 16, 4, 2), layer(16, 32, 3, 2))
        self.matching, self.down, self.read = Matching(32), layer(16, 32, 3, 2), nn.Conv2d(2, 32, 1)
        self.at16 = Residual(32)
        self.at8 = nn.Sequential(layer(32, 48, 3, 2), Residual(48))
        self.at4 = nn.Sequential(layer(48, 64, 3, 2), Residual(64))
        self.to8, self.to16, self.to32 = UpBlock(64, 48), UpBlock(48, 32), UpBlock(32, 16)
        self.mask = nn.Sequential(nn.Conv2d(16, 4, 3, padding=1), nn.PixelShuffle(2))
        self.fit = nn.Sequential(layer(48, 32, 3, 2), nn.Conv2d(32, 1, 4), nn.Flatten(0))
        self.register_buffer("gains", torch.tensor([*(1, _CHROMA_GAIN, _CHROMA_GAIN) * 2, 1]).view(7, 1, 1))

    def forward(self, pixels: torch.Tensor) -> tuple[torch.Tensor, torch.Tensor]:
        """Logits of the later mask, and of its IoU with the thing, hidden parts included."""
        pixels = pixels * self.gains
        now, then = self.each(torch.cat([pixels[:, :3], pixels[:, 3:6]])).chunk(2)
        at32 = self.joint(pixels)
        read = self.read(self.matching(now, then, avg_pool2d(pixels[:, 6:], SIDE // _CELLS)))
        at16 = self.at16(self.down(at32) + now + read)
        at8 = self.at8(at16)
        at8 = self.to8(self.at4(at8), at8)
        return self.mask(self.to32(self.to16(at8, at16), at32))[:, 0], self.fit(at8)


def main() -> None:
    arguments = parse_arguments(__doc__, steps=16_000)
    photos = read_photos(arguments.data, arguments.hold_out)
    things = [(p, shape) for p in photos for shape in p.shapes if min(shape.mask.shape) >= _SMALLEST_SIDE]
    cuttings = [cutting_of(*thing) for thing in things]
    odds = np.array([min(shape.mask.size**0.5, _FULL_WEIGHT_SIDE) for _, shape in things])
    network = PropagationNetwork()

    def losses_of_batch(rng: np.random.Generator) -> dict[str, torch.Tensor]:
        drawn = rng.choice(len(things), (BATCH, 3), p=odds / odds.sum())
        pairs = [pair_of(cuttings[i], (cuttings[j], cuttings[k]), rng) for i, j, k in drawn]
        planes, masks, whole = (torch.from_numpy(np.stack(part)) for part in zip(*pairs, strict=True))
        logits, fits = network(planes.permute(0, 3, 1, 2))
        soft, found = logits.sigmoid(), logits > 0
        overlap = (soft * masks).sum((1, 2)) / ((soft + masks - soft * masks).sum((1, 2)) + 1)
        achieved = (found & whole).sum((1, 2)) / ((found | whole).sum((1, 2)) + 1)
        return {
            "pixels": 2 * cross_entropy(logits, masks),
            "overlap": 1 - overlap.mean(),
            "fit": cross_entropy(fits, achieved) / 2,
        }

    fit(network, losses_of_batch, arguments.steps, arguments.work / "propagation.pt")
    export(network, torch.zeros(1, 7, SIDE, SIDE), ["masks", "fits"], [], arguments.out)


if __name__ == "__main__":
    main()
