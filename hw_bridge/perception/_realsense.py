"""A RealSense D435 or D435i on USB, or a recording of one."""

from __future__ import annotations

import importlib
import itertools
import time
from contextlib import suppress
from typing import Any

import numpy as np

from ...assets._errors import UsageError, missing_extra
from ...assets._text import user_path
from .._cell import CameraMount
from .._stop import SafetyStop
from ._camera import Frame, RgbdCamera

_FRAME_TIMEOUT = 0.8
_FIRST_FRAME_TIMEOUT = 5.0
_SETTLE_SECONDS = 1.0
"""For auto-exposure: a camera's first pictures are too dark to show markers."""
_MAX_RATE = 30
_BEST_DEPTH_SIZE = (480, 848)
"""The size that the D435's stereo matcher is tuned for."""
_MAX_LENS_ERROR = 0.5
"""In pixels, between the SDK's lens model and OpenCV's."""
_RGB_CHANNELS = {"rgb8": [0, 1, 2], "bgr8": [2, 1, 0], "rgba8": [0, 1, 2], "bgra8": [2, 1, 0]}


class RealSense(RgbdCamera):
    """Streams from the moment it is made. A recording plays in real time, over and over."""

    def __init__(self, name: str, mount: CameraMount) -> None:
        self._name, self._key = name, f"cameras.{name}"
        self._live = mount.recording is None
        self._pipeline: Any = None
        self._seen = (-1, -1)
        try:
            self._start(_import_sdk(self._key), mount)
        except BaseException:
            self.close()
            raise

    def capture(self) -> Frame:
        """Other Python threads stand still while the SDK aligns the depth, since it keeps the interpreter's lock."""
        if self._pipeline is None:
            raise SafetyStop("camera_lost", f"Camera {self._name!r} is closed")
        try:
            frames = self._align.process(self._next_frames(_FRAME_TIMEOUT))
            colour, depth = frames.get_color_frame(), frames.get_depth_frame()
            # Both are copies, because the SDK reuses its buffers.
            rgb = np.take(np.asarray(colour.get_data()), self._channels, axis=2)
            metres = np.asarray(depth.get_data()) * np.float32(depth.get_units())
        except RuntimeError as error:
            raise SafetyStop("camera_lost", f"Camera {self._name!r} gives no picture: {error}") from None
        return Frame(rgb, metres, self._intrinsics.copy(), self._distortion.copy())

    def close(self) -> None:
        pipeline, self._pipeline = self._pipeline, None
        if pipeline is not None:
            with suppress(RuntimeError):  # an unplugged camera cannot be told to stop
                pipeline.stop()

    def _start(self, rs: Any, mount: CameraMount) -> None:
        try:
            # The SDK's own settings file can turn on DDS, which searches the whole network for cameras.
            context, config = rs.context({"dds": {"enabled": False}}), rs.config()
            pipeline = rs.pipeline(context)
            if mount.recording is None:
                device = _find_device(rs, context, mount.serial, self._key)
                config.enable_device(device.get_info(rs.camera_info.serial_number))
            else:
                config.enable_device_from_file(_recording_path(mount.recording, self._key), repeat_playback=True)
                device = config.resolve(pipeline).get_device()
            colour, depth = _choose_modes(rs, device, mount.size, self._key, live=self._live)
            self._channels = _RGB_CHANNELS[colour.format().name]
            self._intrinsics, self._distortion = _opencv_lens(rs, colour.get_intrinsics(), self._key)
            self._align = rs.align(rs.stream.color)
            for mode in (colour, depth):
                config.enable_stream(mode.stream_type(), mode.width(), mode.height(), mode.format(), mode.fps())
            pipeline.start(config)
            self._pipeline = pipeline
            self._align.process(self._next_frames(_FIRST_FRAME_TIMEOUT))
            if self._live:
                time.sleep(_SETTLE_SECONDS)
            self._next_frames(_FRAME_TIMEOUT)  # a source that ends after one picture fails here, before a robot moves
        except RuntimeError as error:  # the SDK's type for nearly everything
            cause = " ".join(str(error).split())[:300]
            if self._live:
                raise UsageError(
                    f"{self._key}: the camera does not start ({cause}). Close other programs that use it, "
                    "plug it into a USB 3 port, and check that librealsense's udev rules are installed."
                ) from None
            raise UsageError(
                f"{self._key}.recording: cannot play {mount.recording} ({cause}). "
                "It is damaged, too short, or not from the RealSense SDK. Record it again, with colour and depth."
            ) from None

    def _next_frames(self, timeout: float) -> Any:
        """Colour and depth that both arrive after this call. Raises RuntimeError, as the SDK does."""
        deadline = time.monotonic() + timeout
        while time.monotonic() < deadline and (queued := self._pipeline.poll_for_frames()):
            self._seen = _numbers(queued)
        while (left := deadline - time.monotonic()) > 0:
            arrived, frames = self._pipeline.try_wait_for_frames(max(1, int(1000 * left)))
            if not arrived:
                continue
            # When a sensor fails, and where a recording starts over, the SDK pairs an old picture with new ones.
            numbers = _numbers(frames)
            steps = np.sign(np.subtract(numbers, self._seen))
            if steps.all():
                self._seen = numbers
                if steps[0] == steps[1]:
                    return frames
        raise RuntimeError(f"no new colour and depth within {timeout:g} s")


def _numbers(frames: Any) -> tuple[int, int]:
    return frames.get_color_frame().get_frame_number(), frames.get_depth_frame().get_frame_number()


def _import_sdk(key: str) -> Any:
    try:
        return importlib.import_module("pyrealsense2")
    except ModuleNotFoundError:
        raise UsageError(f"{key}: {missing_extra('A RealSense camera', 'realsense')}") from None
    except ImportError as error:
        raise UsageError(
            f"{key}: pyrealsense2 does not load ({error}). It needs libusb and libudev. "
            "On Debian or Ubuntu, run: sudo apt install libusb-1.0-0 libudev1"
        ) from None


def _find_device(rs: Any, context: Any, serial: str | None, key: str) -> Any:
    number = rs.camera_info.serial_number
    # A camera in firmware recovery has no serial number.
    devices = {device.get_info(number): device for device in context.query_devices() if device.supports(number)}
    serials = ", ".join(f'"{found}"' for found in sorted(devices))
    if not devices:
        raise UsageError(
            f"{key}: no RealSense camera is connected. Plug it into a USB 3 port and check that librealsense's "
            f"udev rules are installed, or set {key}.recording to a .db3 file."
        )
    if serial is None and len(devices) > 1:
        raise UsageError(f"{key}.serial: several RealSense cameras are connected. Set it to one of {serials}.")
    if serial is not None and serial not in devices:
        raise UsageError(f'{key}.serial: camera "{serial}" is not connected. Plug it in, or choose from {serials}.')
    return next(iter(devices.values())) if serial is None else devices[serial]


def _recording_path(recording: str, key: str) -> str:
    path = user_path(recording)
    if not path.is_file():
        raise UsageError(f"{key}.recording: there is no file {path}. Name a .db3 file of the RealSense recorder.")
    if path.suffix != ".db3":
        raise UsageError(
            f"{key}.recording: {path} is not a .db3 file of the RealSense recorder. "
            "An older .bag file can be converted with pyrealsense2.context().convert_bag_to_db3."
        )
    return str(path)


def _choose_modes(rs: Any, device: Any, size: tuple[int, int], key: str, *, live: bool) -> tuple[Any, Any]:
    """The colour and depth modes. They are read from the device, since USB 2 offers fewer than USB 3."""
    modes = [
        mode.as_video_stream_profile()
        for sensor in device.query_sensors()
        for mode in sensor.get_stream_profiles()
        if mode.is_video_stream_profile() and (mode.fps() <= _MAX_RATE or not live)
    ]
    colours = [m for m in modes if m.stream_type() == rs.stream.color and m.format().name in _RGB_CHANNELS]
    depths = [m for m in modes if m.stream_type() == rs.stream.depth and m.format() == rs.format.z16]
    source = "camera" if live else "recording"
    if not (colours and depths):
        lack = "Z16 depth" if colours else "RGB8 or BGR8 colour"
        part, fix = ("serial", "Name a D435 or D435i") if live else ("recording", "Record colour and depth")
        raise UsageError(f"{key}.{part}: the {source} has no {lack} stream. {fix}.")
    fitting = [mode for mode in colours if (mode.height(), mode.width()) == size]
    if not fitting:
        sizes = ", ".join(str(list(size)) for size in sorted({(m.height(), m.width()) for m in colours}))
        raise UsageError(
            f"{key}.size: the {source} has no colour at {list(size)}. "
            f"Choose one of these, as [height, width]: {sizes}."
            + (" A USB 2 port or cable offers fewer sizes than USB 3." if live else "")
        )

    def merit(pair: tuple[Any, Any]) -> tuple[int, ...]:
        colour, depth = pair
        misfit = abs(depth.height() - _BEST_DEPTH_SIZE[0]) + abs(depth.width() - _BEST_DEPTH_SIZE[1])
        return min(colour.fps(), depth.fps()), colour.fps() == depth.fps(), -misfit, colour.format().name == "rgb8"

    return max(itertools.product(fitting, depths), key=merit)


def _opencv_lens(rs: Any, lens: Any, key: str) -> tuple[np.ndarray, np.ndarray]:
    """The pinhole matrix and OpenCV's five coefficients, if they project as the SDK's model does.

    Plain Brown-Conrady is OpenCV's model. The SDK projects "modified" and, despite the name, "inverse" forwards too,
    but adds the tangential terms after the radial ones: for a D400 lens that is a small part of a pixel.
    The fisheye models have no counterpart.
    """
    matrix = np.array([[lens.fx, 0, lens.ppx], [0, lens.fy, lens.ppy], [0, 0, 1]])
    distortion = np.zeros(5) if lens.model == rs.distortion.none else np.array(lens.coeffs)
    if not (np.isfinite(matrix).all() and lens.fx > 0 and lens.fy > 0):
        raise UsageError(f"{key}: the colour stream has no calibration. Restore the camera's factory calibration.")
    k1, k2, p1, p2, k3 = distortion
    for u, v in itertools.product(np.linspace(0, lens.width - 1, 5), np.linspace(0, lens.height - 1, 5)):
        x, y = (u - lens.ppx) / lens.fx, (v - lens.ppy) / lens.fy
        r2 = x * x + y * y
        radial = 1 + k1 * r2 + k2 * r2**2 + k3 * r2**3
        bent_x = x * radial + 2 * p1 * x * y + p2 * (r2 + 2 * x * x)
        bent_y = y * radial + 2 * p2 * x * y + p1 * (r2 + 2 * y * y)
        error = np.linalg.norm((matrix @ [bent_x, bent_y, 1])[:2] - rs.rs2_project_point_to_pixel(lens, [x, y, 1]))
        if not error <= _MAX_LENS_ERROR:
            raise UsageError(
                f"{key}: OpenCV's lens model is {error:.1f} pixels off this camera's ({lens.model.name}), "
                "so markers would be misplaced. Use a D435 or D435i with its factory calibration."
            )
    return matrix, distortion
