"""Pictures as cameras and people save them, to upright RGB pixels."""

import functools
import hashlib
import io
import os
import re
import threading
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from pathlib import Path
from types import ModuleType
from typing import IO, TYPE_CHECKING, Any, Self, TypeVar

import numpy as np

from selectkit.errors import InputError, raise_if_interrupt

if TYPE_CHECKING:
    from PIL.Image import Image

T = TypeVar("T")
Item = TypeVar("Item")

ENDINGS = (
    ".jpg",
    ".jpeg",
    ".jpe",
    ".jfif",
    ".png",
    ".webp",
    ".tif",
    ".tiff",
    ".bmp",
    ".gif",
    ".heic",
    ".heif",
    ".avif",
)
SIGNATURES = {
    ".jpg": rb"\xff\xd8\xff",
    ".png": rb"\x89PNG",
    ".webp": rb"RIFF....WEBP",
    ".tif": rb"II[*+]\x00|MM\x00[*+]",
    ".bmp": rb"BM....\x00\x00\x00\x00",
    ".gif": rb"GIF8[79]a",
    ".avif": rb"....ftypavi[fs]",
    ".heic": rb"....ftyp(he[iv][cxms]|m[is]f1)",
}
FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF", "AVIF", "HEIF")  # some of Pillow's others run programs
MOST_PIXELS = 150_000_000
ORIENTATION = 0x0112
TURNS = {2: "FLIP_LEFT_RIGHT", 3: "ROTATE_180", 4: "FLIP_TOP_BOTTOM", 5: "TRANSPOSE", 6: "ROTATE_270"}
TURNS |= {7: "TRANSVERSE", 8: "ROTATE_90"}
PNG_EXTRAS = (b"iCCP", b"zTXt", b"iTXt", b"tEXt")  # a colour profile, and texts
# A picture's bright level, and the white that it gets: that of 1, 8, 12 or 16 bits if it fills half, with no jumps.
WHITES = {1: 1, 128: 255, 255: 255, 2048: 4095, 4095: 4095, 32768: 65535, 65535: 65535}
STRAY = 0.001  # the share of pixels, such as a sensor's hot ones, that has no say in this
THREADS = min(8, os.cpu_count() or 1)
_opening = threading.Lock()


class BadPictureError(InputError):
    def __init__(self, fault: str) -> None:
        super().__init__(fault)
        self.fault = fault

    def __str__(self) -> str:
        return f"{self.fault} Mend or remove it, or pass skip_bad=true to a command to go on."


@dataclass(frozen=True)
class Picture:
    """A picture's file, which is read only when it is needed."""

    name: str
    open: Callable[[], IO[bytes]] = field(repr=False)  # spelling out its bytes takes as long as decoding them
    stepped: bool = False  # deep pixels are scaled as for layouts of editions 1 and 2

    @classmethod
    def of(cls, value: object, name: str, stepped: bool = False) -> Self:
        """From a path, a file's bytes, or a Pillow image."""
        if isinstance(value, str | os.PathLike):
            return cls(str(value), functools.partial(_open_file, Path(value).expanduser()), stepped)
        if isinstance(value, bytes | bytearray | memoryview):
            return cls(name, functools.partial(io.BytesIO, bytes(value)), stepped)
        return cls(name, functools.partial(_as_bitmap, value, stepped))

    def content(self) -> bytes:
        with _named(self), self.open() as file:
            return file.read()

    @functools.cached_property
    def key(self) -> bytes:
        """A digest of the content."""
        with _named(self), self.open() as file:
            return hashlib.file_digest(file, "sha256").digest()[:16]  # type: ignore[call-overload]

    @functools.cached_property
    def pixel_key(self) -> bytes:
        """For what is computed from the pixels, which for a deep picture depend on its scaling too."""
        is_smooth = not self.stepped and _with_image(self, _is_deep)
        return hashlib.sha256(self.key + b"smooth").digest()[:16] if is_smooth else self.key

    def __reduce__(self) -> tuple[object, ...]:
        return Picture.of, (self.content(), self.name, self.stepped)  # another machine lacks the file


def has_picture_ending(name: object) -> bool:
    return str(name).strip().casefold().endswith(ENDINGS)


def ending_of(content: bytes) -> str | None:
    """By the first bytes. None if they are no picture's."""
    return next((ending for ending, start in SIGNATURES.items() if re.match(start, content[:16], re.DOTALL)), None)


def is_pillow_image(value: object) -> bool:
    return any(kind.__module__ == "PIL.Image" for kind in type(value).__mro__)


def size_of(picture: Picture) -> tuple[int, int]:
    """From the header alone, and before any rotation."""
    return _with_image(picture, lambda image: image.size)


def decoded(picture: Picture, side: int) -> "Image":
    """The first frame as a Pillow image, upright and in RGB. It is shrunk, but no side to less than `side`."""

    def pixels(image: "Image") -> "Image":
        if image.format in ("JPEG", "MPO"):  # which then skips most of its work; HEIC would give its preview
            image.draft(None, (side, side))
        return _upright_rgb(image, side, picture.stepped)

    return _with_image(picture, pixels)


def thumbnail(picture: Picture, side: int) -> bytes:
    """A JPEG whose longer side is at most `side`. It has none of the file's metadata, such as where it was taken."""
    image, saved = decoded(picture, side), io.BytesIO()
    image.thumbnail((side, side))
    image.info.clear()
    image.save(saved, "JPEG", quality=80)
    return saved.getvalue()


def in_threads(
    work: Callable[[Item], T], items: Iterable[Item], ahead: int = 4 * THREADS, threads: int = THREADS
) -> Iterator[T]:
    """The results in order. Only so many wait to be taken, so memory does not grow with the items."""
    waiting: deque[Future[T]] = deque()
    pool = ThreadPoolExecutor(threads)
    try:
        for item in items:
            waiting.append(pool.submit(work, item))
            if len(waiting) > ahead:
                yield waiting.popleft().result()
        while waiting:
            yield waiting.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def _open_file(path: Path) -> IO[bytes]:
    if path.exists() and not path.is_file():  # a pipe would never answer
        raise ValueError("it is no regular file")
    return path.open("rb")


def _as_bitmap(image: Any, stepped: bool) -> IO[bytes]:
    _upright_rgb(image, max(image.size), stepped).save(saved := io.BytesIO(), "BMP")
    saved.seek(0)
    return saved


@contextmanager
def _named(picture: Picture) -> Iterator[None]:
    try:
        yield
    except (InputError, MemoryError):
        raise
    except FileNotFoundError:
        raise BadPictureError(f"The picture {picture.name} does not exist.") from None
    except Exception as error:  # the decoders raise a dozen unrelated kinds
        raise_if_interrupt(error)
        unknown = type(error).__name__ == "UnidentifiedImageError"
        reason = "it is empty, damaged or no picture" if unknown else str(error).strip().rstrip(".")
        raise BadPictureError(f"The picture {picture.name} cannot be read: {reason}.") from error


def _with_image(picture: Picture, work: Callable[["Image"], T]) -> T:
    """Pillow refuses a PNG whose colour profile or text unpacks to over a megabyte. Its pixels need neither."""
    try:
        with _opened(picture) as image:
            return work(image)
    except BadPictureError as error:
        if not isinstance(error.__cause__, ValueError) or ending_of(content := picture.content()) != ".png":
            raise
    with _opened(Picture.of(_bare_png(content), picture.name)) as image:
        return work(image)


def _bare_png(content: bytes) -> bytes:
    """After the signature, each chunk has its length, type, data and checksum."""
    kept, start = [content[:8]], 8
    while start < len(content):
        end = start + 12 + int.from_bytes(content[start : start + 4])
        if content[start + 4 : start + 8] not in PNG_EXTRAS:
            kept.append(content[start:end])
        start = end
    return b"".join(kept)


@contextmanager
def _opened(picture: Picture) -> Iterator["Image"]:
    pillow = _pillow()
    too_large = BadPictureError(f"The picture {picture.name} is over the limit of {MOST_PIXELS:,} pixels.")
    with _named(picture), picture.open() as file:
        try:
            with _opening, warnings.catch_warnings(action="ignore"):  # of its own, lower limit
                image = pillow.open(file, formats=[name for name in FORMATS if name in pillow.OPEN])
        except pillow.DecompressionBombError:
            raise too_large from None
        if image.width * image.height > MOST_PIXELS:
            raise too_large
        yield image


@functools.cache
def _pillow() -> ModuleType:
    import pillow_heif
    from PIL import Image

    Image.init()
    pillow_heif.register_heif_opener()
    return Image


def _is_deep(image: "Image") -> bool:
    return image.mode == "F" or image.mode.startswith("I")


def _upright_rgb(image: "Image", side: int, stepped: bool) -> "Image":
    image.load()
    turn = None
    with suppress(Exception):  # damaged EXIF data leaves the pixels sound
        turn = TURNS.get(image.getexif().get(ORIENTATION))
    if _is_deep(image):
        image = _pillow().fromarray(_eight_bits(np.asarray(image), stepped))
    mode = "RGBA" if image.has_transparency_data else "RGB"
    image = image if image.mode == mode else image.convert(mode)
    if (factor := min(image.size) // side) > 1:
        image = image.reduce(factor)
    image = _on_a_ground(image) if mode == "RGBA" else image
    return image.transpose(_pillow().Transpose[turn]) if turn else image


def _eight_bits(values: np.ndarray, stepped: bool) -> np.ndarray:
    """Pillow would clip at 255. Cameras of 12 bits save them in 16, and floats usually end at 1."""
    values = np.nan_to_num(values.astype(np.float32), posinf=0, neginf=0)
    black, white = _stepped_range(values) if stepped else _smooth_range(values)
    return ((values.clip(black, white) - black) * (255 / (white - black or 1)) + 0.5).astype(np.uint8)


def _smooth_range(values: np.ndarray) -> tuple[float, float]:
    """No file tells how many of its bits are in use. Pictures that are nearly equal must get nearly equal ranges."""
    black = min(float(np.quantile(values, STRAY, method="higher")), 0)
    bright = float(np.quantile(values, 1 - STRAY, method="lower")) - black
    return black, black + max(bright, float(np.interp(bright, [*WHITES], [*WHITES.values()])))


def _stepped_range(values: np.ndarray) -> tuple[float, float]:
    """The vectors of stored campaigns and models rest on it: never change it."""
    low, high = min(float(values.min()), 0), float(values.max())
    return low, next((white for white in (1, 255, 4095, 65535) if high <= white and low == 0), high)


def _on_a_ground(image: "Image") -> "Image":
    """White, unless the picture would vanish on it."""
    for colour in ("white", "black"):
        ground = _pillow().new("RGB", image.size, colour)
        ground.paste(image, mask=image)
        if ground.convert("L").getextrema()[0] < 240:
            break
    return ground
