"""RealSense recordings without a camera, written by the SDK's own software device and recorder."""

import time
from dataclasses import dataclass

import numpy as np
import pyrealsense2 as rs

RATE = 30


@dataclass(frozen=True)
class Lens:
    height: int
    width: int
    fx: float
    fy: float
    cx: float
    cy: float
    model: str = "inverse_brown_conrady"  # with zeros, as a D435 reports for colour
    coeffs: tuple = (0, 0, 0, 0, 0)

    @classmethod
    def of(cls, size, matrix):
        """From (height, width) and a pinhole matrix."""
        return cls(*size, matrix[0][0], matrix[1][1], matrix[0][2], matrix[1][2])

    @property
    def size(self):
        return self.height, self.width

    def for_sdk(self):
        lens = rs.intrinsics()
        lens.height, lens.width = self.size
        lens.fx, lens.fy, lens.ppx, lens.ppy = self.fx, self.fy, self.cx, self.cy
        lens.model, lens.coeffs = getattr(rs.distortion, self.model), list(self.coeffs)
        return lens


class SoftwareCamera:
    """A device that sends the pictures it is given.

    A point p in the depth sensor's frame is `rotation @ p + translation` in the colour sensor's. Give it a
    `depth_lens` of its own where single pixels matter: with two equal lenses, rounding in the SDK's alignment can
    leave a row or column empty.
    """

    def __init__(
        self, lens, *, depth_lens=None, rotation=None, translation=(0, 0, 0), depth_unit=0.001, bgr=False, serial="1"
    ):
        self.device, self.depth_unit, self.bgr, self.count = rs.software_device(), depth_unit, bgr, 0
        self.device.register_info(rs.camera_info.name, "Software D435")
        self.device.register_info(rs.camera_info.serial_number, serial)
        self.sensors = {"depth": self.device.add_sensor("Stereo Module"), "color": self.device.add_sensor("RGB Camera")}
        self.sensors["depth"].add_read_only_option(rs.option.depth_units, depth_unit)
        self._uid = 0
        self.modes = {"depth": self.offer("depth", depth_lens or lens), "color": self.offer("color", lens)}
        pose = rs.extrinsics()
        pose.rotation = (np.eye(3) if rotation is None else rotation).flatten(order="F").tolist()
        pose.translation = list(translation)
        self.modes["depth"].register_extrinsics_to(self.modes["color"], pose)

    def offer(self, kind, lens, rate=RATE):
        stream = rs.video_stream()
        self._uid += 1
        stream.type, stream.uid, stream.fps = getattr(rs.stream, kind), self._uid, rate
        stream.height, stream.width = lens.size
        stream.fmt, stream.bpp = (rs.format.z16, 2) if kind == "depth" else (rs.format.rgb8, 3)
        if self.bgr and kind == "color":
            stream.fmt = rs.format.bgr8
        stream.intrinsics = lens.for_sdk()
        return self.sensors[kind].add_video_stream(stream).as_video_stream_profile()

    def send(self, rgb, depth):
        """(height, width, 3) uint8 and (height, width) in m. None leaves that sensor silent."""
        self.count += 1
        if depth is not None:
            self._send("depth", np.round(depth / self.depth_unit).astype(np.uint16))
        if rgb is not None:
            self._send("color", np.ascontiguousarray(rgb[..., ::-1] if self.bgr else rgb))

    def _send(self, kind, pixels):
        frame = rs.software_video_frame()
        frame.bpp, frame.stride = pixels.strides[1], pixels.strides[0]
        frame.pixels, frame.profile, frame.depth_units = pixels, self.modes[kind], self.depth_unit
        frame.frame_number, frame.timestamp = self.count, 1000 * self.count / RATE
        frame.domain = rs.timestamp_domain.hardware_clock
        self.sensors[kind].on_video_frame(frame)


def record(path, pictures, lens, *, streams=("depth", "color"), **options):
    """Write `pictures`, pairs of RGB and depth in m, to the .db3 file `path`. `options` are SoftwareCamera's.

    The recorder stamps frames by the clock, so this takes as long as the recording plays.
    """
    camera = SoftwareCamera(lens, **options)
    recorder = rs.recorder(str(path), camera.device)
    queue = rs.frame_queue(1)
    sensors = dict(zip(camera.sensors, recorder.query_sensors(), strict=True))
    for kind in streams:
        sensors[kind].open(camera.modes[kind])
        sensors[kind].start(queue)
    for rgb, depth in pictures:
        camera.send(rgb if "color" in streams else None, depth if "depth" in streams else None)
        time.sleep(1 / RATE)
    for kind in streams:
        sensors[kind].stop()
        sensors[kind].close()
    del sensors, recorder  # the file is complete once the recorder is gone
    return path
