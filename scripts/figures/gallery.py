"""Copies of the figures that are small enough to commit."""

from pathlib import Path

from PIL import Image

from lbmbc.files import Draft


def publish(picture: Path, folder: Path) -> Path:
    """As WebP, since the grain of round-off defeats PNG. No pixel is dropped, so none aliases."""
    target = folder / f"{picture.stem}.webp"
    with Image.open(picture) as image, Draft(target) as draft:
        image.convert("RGB").save(draft.path, "webp", quality=88, method=6)
        draft.publish()
    return target
