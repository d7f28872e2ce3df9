"""The files in reported/ that a script can write again. The others were made once, as by QCoDeS itself."""
from pathlib import Path

import numpy as np
import xlsxwriter
from PIL import Image, ImageOps

ORIENTATION = 0x0112


def write_orientations(folder: Path) -> None:
    """Pictures that a viewer shows alike, by their Exif orientation."""
    shown = Image.fromarray(np.random.default_rng(1).integers(20, 230, (5, 7), dtype=np.uint8))
    for orientation in range(1, 9):
        exif = Image.Exif()
        exif[ORIENTATION] = orientation
        for stored in shown, *(shown.transpose(turn) for turn in Image.Transpose):
            path = folder / f"orientation-{orientation}.png"
            stored.save(path, exif=exif)
            seen = ImageOps.exif_transpose(Image.open(path))
            if np.array_equal(np.asarray(seen), np.asarray(shown)):
                break


def write(folder: Path) -> None:
    write_orientations(folder)
    with xlsxwriter.Workbook(folder / "formulas-as-zeros.xlsx") as book:
        sheet = book.add_worksheet()
        for i, row in enumerate([["flux", "frequency (GHz)"], [0.1, "=5+0.1"], [0.2, "=5+0.2"]]):
            sheet.write_row(i, 0, row)
