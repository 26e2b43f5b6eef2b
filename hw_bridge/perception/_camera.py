"""What perception asks of an RGB-D camera.

A camera's frame is OpenCV's: x to the right, y down, z along the view. Pixel (0, 0) is the centre of the top left one.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Frame:
    rgb: np.ndarray
    """(height, width, 3) uint8"""
    depth: np.ndarray
    """(height, width) float32 m along z, aligned with `rgb`; 0 where the camera cannot tell"""
    intrinsics: np.ndarray
    """(3, 3) the pinhole matrix, in pixels"""
    distortion: np.ndarray
    """(5,) OpenCV's k1, k2, p1, p2, k3"""


class RgbdCamera(ABC):
    @abstractmethod
    def capture(self) -> Frame:
        """A new frame, never one that has waited in a queue. Raises `SafetyStop("camera_lost", ...)`."""

    @abstractmethod
    def close(self) -> None:
        """Closing twice is harmless."""
