"""The profile as a picture file."""

from __future__ import annotations

from pathlib import Path

from qgis.PyQt.QtCore import QBuffer, QIODevice, QRectF, QSaveFile, QSize
from qgis.PyQt.QtGui import QFont, QImage, QPainter
from qgis.PyQt.QtSvg import QSvgGenerator

from .picture import Scene, paint

SHARPNESS = 3  # pixels of the file to one of the screen
TITLE = 20


def save_picture(path: Path, scene: Scene, size: QSize, font: QFont) -> None:
    """SVG by its suffix, or else PNG. Raises OSError, and then leaves an earlier file as it was."""
    page, buffer = QRectF(0, 0, size.width(), size.height() + TITLE), QBuffer()
    buffer.open(QIODevice.OpenModeFlag.WriteOnly)
    if vector := path.suffix.lower() == ".svg":
        device = QSvgGenerator()
        device.setOutputDevice(buffer)
        device.setSize(page.size().toSize())
        device.setViewBox(page)
        device.setTitle(scene.section.title)
    else:
        device = QImage(page.size().toSize() * SHARPNESS, QImage.Format.Format_RGB32)
        device.setDevicePixelRatio(SHARPNESS)
    with QPainter(device) as painter:
        paint(painter, scene, page, font, for_file=True)
    if not vector:
        device.save(buffer, "PNG")
    file = QSaveFile(str(path))
    if not (file.open(QIODevice.OpenModeFlag.WriteOnly) and file.write(buffer.data()) > 0 and file.commit()):
        raise OSError(file.errorString())
