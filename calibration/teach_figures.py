"""Have larger models label the photos, for fit_figure_network.py.

    python calibration/teach_figures.py DATA NANODET.onnx --work work

It writes model-labelled boxes for the COCO photos in which only one person is outlined, and for every photo
the main components of the features of DINOv2 (Oquab et al., "DINOv2: learning robust visual features without
supervision"). Needs the `fit` and `transformers` extras.
"""

import argparse
import json
from pathlib import Path

import cv2
import numpy as np
import torch
from outlined_photos import HELD_OUT, Photo, read_photos
from transformers import AutoModel

COMPONENTS = 48  # principal components kept of the teacher's features
_PATCH = 14  # pixels of DINOv2's patches
_PATCHES = 210  # in a photo; more give finer features, and take longer
_PATCH_STRIDE = 9  # one patch in so many is enough to find the components
_MEAN = np.array([0.485, 0.456, 0.406])  # of ImageNet's red, green and blue, as DINOv2 expects
_SPREAD = np.array([0.229, 0.224, 0.225])  # their standard deviations
_LEAST_CONFIDENCE = 0.3  # low, since a doubtful box still marks a place that is not surely ground


@torch.no_grad()
def features_of(photos: list[Photo]) -> dict[str, np.ndarray]:
    teacher, found = AutoModel.from_pretrained("facebook/dinov2-small").eval(), {}
    for photo in photos:
        size = np.array(photo.image.shape[1::-1])
        columns, rows = np.round(size * (_PATCHES / size.prod()) ** 0.5).astype(int).tolist()
        image = cv2.resize(photo.image, (columns * _PATCH, rows * _PATCH), interpolation=cv2.INTER_AREA)
        pixels = torch.from_numpy((image[..., ::-1] / 255 - _MEAN) / _SPREAD).float().permute(2, 0, 1)
        found[photo.name] = teacher(pixels[None]).last_hidden_state[0, 1:].view(rows, columns, -1).numpy()
    sample = np.concatenate(
        [values.reshape(-1, values.shape[-1])[::_PATCH_STRIDE] for values in found.values()]
    )
    variances, axes = np.linalg.eigh(np.cov(sample.T))
    basis, mean = axes[:, -COMPONENTS:] / variances[-COMPONENTS:].mean() ** 0.5, sample.mean(axis=0)
    return {name: ((values - mean) @ basis).astype(np.float16) for name, values in found.items()}


def boxes_of(photos: list[Photo], model: Path) -> dict[str, list[tuple[float | str | None, ...]]]:
    from rtattn.segmentation.detectors.nanodet import NanoDet

    detector = NanoDet(model, confidence=_LEAST_CONFIDENCE)
    return {
        photo.name: [(*found.box, found.score, found.kind) for found in detector(photo.image)]
        for photo in photos
        if photo.source == "coco-one-person"
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("data", type=Path)
    parser.add_argument("detector", type=Path)
    parser.add_argument("--work", type=Path, required=True)
    arguments = parser.parse_args()
    arguments.work.mkdir(parents=True, exist_ok=True)
    photos = read_photos(arguments.data, HELD_OUT)
    np.savez(arguments.work / "features.npz", **features_of(photos))
    (arguments.work / "boxes.json").write_text(json.dumps(boxes_of(photos, arguments.detector)))


if __name__ == "__main__":
    main()
