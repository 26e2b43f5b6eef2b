"""Finds ArUco markers in a frame, and the poses of the objects that carry them. Poses are in the robot's base frame."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from ...assets._scene import Prop
from ...planners._rotations import matrix_to_quat, quat_to_matrix, yaw_to_quat
from .._cell import CameraMount, Markers
from ._camera import Frame

CORNERS = np.array([[-0.5, 0.5, 0.0], [0.5, 0.5, 0.0], [0.5, -0.5, 0.0], [-0.5, -0.5, 0.0]])
"""Of a marker with a side of 1, in the detector's order. Its x points right as printed, and its z out of the paper."""

_STANDING_WITHIN = 0.012  # m of measured height
_SQUARE_WITHIN = 0.15  # of the marker's side


@dataclass(frozen=True)
class Sighting:
    """One marker in one frame."""

    size: float
    eye: np.ndarray
    """(3,) the camera's position"""
    rays: np.ndarray
    """(4, 3) from there to the corners"""
    centre: np.ndarray
    """(3,) by the depth image, or where that has a hole, by the marker's size"""
    rotation: np.ndarray
    """(3, 3) by the corners alone, so its tilt is rough"""

    def corners_at(self, height: float) -> np.ndarray:
        """(4, 3) where the corners are if the marker lies level at this height."""
        return self.eye + self.rays * ((height - self.eye[2]) / self.rays[:, 2:])


@dataclass(frozen=True)
class Pose:
    position: np.ndarray
    quat: np.ndarray
    standing: bool
    """Upright, on the table or on another object."""


def dictionary_of(markers: Markers) -> cv2.aruco.Dictionary:
    return cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, markers.dictionary))


class MarkerFinder:
    def __init__(self, markers: Markers, mount: CameraMount) -> None:
        settings = cv2.aruco.DetectorParameters()
        settings.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
        settings.relativeCornerRefinmentWinSize = 0.6
        settings.minMarkerPerimeterRate = 0.02
        # The edge of the white border lies close around the marker, and must not be taken for it.
        settings.minMarkerDistanceRate = 0.03
        settings.perspectiveRemovePixelPerCell, settings.perspectiveRemoveIgnoredMarginPerCell = 8, 0.25
        self._detector = cv2.aruco.ArucoDetector(dictionary_of(markers), settings)
        self._sizes = {marker.id: marker.size for marker in markers.labelled().values()}
        self._eye = np.array(mount.position)
        self._rotation = quat_to_matrix(np.divide(mount.quat, math.hypot(*mount.quat)))

    def pixels(self, frame: Frame) -> dict[int, np.ndarray]:
        """The corners (4, 2) of each of the cell's markers. One that is found in two places is left out."""
        corners, ids, _ = self._detector.detectMarkers(cv2.cvtColor(frame.rgb, cv2.COLOR_RGB2GRAY))
        found: dict[int, list[np.ndarray]] = {}
        for number, quad in zip(() if ids is None else np.ravel(ids).tolist(), corners, strict=True):
            found.setdefault(number, []).append(np.reshape(quad, (4, 2)).astype(float))
        return {
            number: quads[0]
            for number, quads in found.items()
            if number in self._sizes and np.ptp(quads, axis=0).max() < np.ptp(quads[0], axis=0).max() / 2
        }

    def find(self, frame: Frame) -> dict[int, Sighting]:
        return {number: self._sighting(frame, quad, self._sizes[number]) for number, quad in self.pixels(frame).items()}

    def _sighting(self, frame: Frame, quad: np.ndarray, size: float) -> Sighting:
        rays = rays_through(frame, quad)
        _, turn, shift = cv2.solvePnP(
            CORNERS * size, rays[:, :2].copy(), np.eye(3), np.zeros(5), flags=cv2.SOLVEPNP_IPPE_SQUARE
        )
        centre = centre_ray(rays) * (depth_at(frame, quad) or float(shift[2, 0]))
        rotation = self._rotation @ cv2.Rodrigues(turn)[0]
        return Sighting(size, self._eye, rays @ self._rotation.T, self._eye + self._rotation @ centre, rotation)


def rays_through(frame: Frame, pixels: np.ndarray) -> np.ndarray:
    """(n, 3) in the camera's frame, with z = 1."""
    plane = cv2.undistortPoints(pixels[:, None], frame.intrinsics, frame.distortion).reshape(-1, 2)
    return np.column_stack([plane, np.ones(len(plane))])


def centre_ray(rays: np.ndarray) -> np.ndarray:
    """Where the diagonals cross, which unlike the corners' mean holds in perspective."""
    crossing = np.cross(np.cross(rays[0], rays[2]), np.cross(rays[1], rays[3]))
    return crossing / crossing[2]


def depth_at(frame: Frame, quad: np.ndarray) -> float | None:
    """m, from the marker's middle: a depth camera smears edges."""
    (column, row), reach = np.rint(quad.mean(axis=0)).astype(int), max(int(np.ptp(quad, axis=0).min() / 5), 1)
    patch = frame.depth[max(row - reach, 0) : row + reach + 1, max(column - reach, 0) : column + reach + 1]
    known = patch[patch > 0]
    return float(np.median(known)) if 3 * known.size > patch.size else None


def object_poses(props: Sequence[Prop], sightings: Mapping[int, Sequence[Sighting]]) -> dict[int, Pose]:
    """The poses of the props whose index is in `sightings`.

    Depth is a camera's worst axis. So it only tells what an object stands on, and that height then fixes the rest.
    """
    poses: dict[int, Pose] = {}
    for index in sorted(sightings, key=lambda index: sightings[index][0].centre[2]):
        views, prop = sightings[index], props[index]
        centre = np.mean([view.centre for view in views], axis=0)
        supports = [0.0] + [
            pose.position[2] + props[below].top
            for below, pose in poses.items()
            if pose.standing and math.dist(pose.position[:2], centre[:2]) < props[below].half_width
        ]
        height = min((support - prop.bottom + prop.top for support in supports), key=lambda top: abs(top - centre[2]))
        corners = np.mean([view.corners_at(height) for view in views], axis=0)
        middle = corners.mean(axis=0)
        # As complex numbers, the least-squares turn and scale of the square is one quotient.
        seen, ideal = ((points[:, 0] + 1j * points[:, 1]) for points in (corners - middle, CORNERS * views[0].size))
        fit = np.vdot(ideal, seen) / np.vdot(ideal, ideal)
        misfit = np.abs(seen - ideal * fit / abs(fit)).max() / views[0].size
        if abs(height - centre[2]) < _STANDING_WITHIN and misfit < _SQUARE_WITHIN:
            poses[index] = Pose(middle - (0.0, 0.0, prop.top), yaw_to_quat(np.array(np.angle(fit))), True)
        else:
            rotation = views[0].rotation
            poses[index] = Pose(centre - prop.top * rotation[:, 2], matrix_to_quat(rotation), False)
    return poses
