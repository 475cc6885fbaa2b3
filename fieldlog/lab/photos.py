"""Check an uploaded photo, and make the copy that is kept."""

import io
from typing import cast

from django.core.files.uploadedfile import UploadedFile
from PIL import Image, ImageOps

from fieldlog.core.errors import refusal

MOST_BYTES = 10 * 1024 * 1024
MOST_PIXELS = 50_000_000
LONGEST_SIDE = 2400
MOST_PER_GONAD = 6
FORMATS = ("JPEG", "PNG", "WEBP")


def as_jpeg(upload: UploadedFile) -> bytes:
    """Drawn afresh, so that only its pixels are kept: no location, and nothing hidden in it."""
    if (upload.size or 0) > MOST_BYTES:
        raise refusal("photo", f"The photo is over the limit of {MOST_BYTES // 2**20} MB.")
    too_many = refusal("photo", f"The photo has over {MOST_PIXELS // 10**6} million pixels.")
    kept = io.BytesIO()
    try:
        with Image.open(upload, formats=FORMATS) as image:
            if image.width * image.height > MOST_PIXELS:
                raise too_many
            small = _in_8_bits(image)
            small.thumbnail((LONGEST_SIDE, LONGEST_SIDE))
            upright = _on_white(ImageOps.exif_transpose(small))
            upright.info.clear()
            upright.save(kept, "JPEG", quality=88)
    except Image.DecompressionBombError:
        raise too_many from None
    except (OSError, ValueError, SyntaxError):
        raise refusal("photo", "This is not a whole JPEG, PNG or WebP image.") from None
    return kept.getvalue()


def _in_8_bits(image: Image.Image) -> Image.Image:
    """Pillow would clip 16-bit greys to white. Microscope cameras often fill only 8 or 12 bits."""
    if not image.mode.startswith("I"):
        return image
    wide = image.convert("I")
    brightest = cast(int, wide.getextrema()[1])
    white = next(2**bits - 1 for bits in (8, 12, 16) if brightest < 2**bits)
    grey = wide.point(lambda level: level * (255 / white) + 0.5).convert("L")
    grey.info.pop("transparency", None)  # It names a 16-bit level.
    return grey


def _on_white(image: Image.Image) -> Image.Image:
    if not image.has_transparency_data:
        return image.convert("RGB")
    paper = Image.new("RGBA", image.size, "white")
    return Image.alpha_composite(paper, image.convert("RGBA")).convert("RGB")
