"""The driver against the real SDK, which records and plays the files. No camera is needed."""

import importlib
import sys
import time
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from twingym.assets._errors import UsageError
from twingym.hw_bridge import SafetyStop
from twingym.hw_bridge._cell import CameraMount
from twingym.hw_bridge.perception._realsense import RealSense, _choose_modes

rs = pytest.importorskip("pyrealsense2", exc_type=ImportError)
cv2 = pytest.importorskip("cv2")
sys.path.append(str(Path(__file__).parent))

from realsense_recording import Lens, SoftwareCamera, record  # noqa: E402

SMALL = Lens(48, 64, 61.0, 62.0, 30.5, 24.25)
COLOUR = Lens(720, 1280, 915.0, 913.0, 645.0, 352.0)
DEPTH = Lens(480, 848, 425.0, 425.0, 421.0, 243.0, "brown_conrady")


@pytest.fixture(autouse=True)
def _home(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))  # the SDK keeps usage statistics there


@pytest.fixture
def camera():
    """Opens the camera "top"."""
    opened = []

    def start(recording=None, size=SMALL.size, serial=None):
        place = {"role": "watch", "position": (0, 0, 1), "quat": (1, 0, 0, 0)}
        mount = CameraMount(size=size, serial=serial, recording=recording and str(recording), **place)
        opened.append(RealSense("top", mount))
        return opened[-1]

    yield start
    for each in opened:
        each.close()


@pytest.fixture
def still(tmp_path):
    """Records a scene in which nothing moves."""

    def write(lens=SMALL, rgb=None, depth=None, **options):
        rgb = np.zeros((*lens.size, 3), np.uint8) if rgb is None else rgb
        depth = np.ones(lens.size) if depth is None else depth
        return record(tmp_path / "still.db3", [(rgb, depth)] * 6, lens, **options)

    return write


@pytest.fixture
def plug(tmp_path, monkeypatch):
    """Makes the SDK list a device with this serial, and no real one. It sends `pictures` once, then falls silent."""
    make_context, files, devices = rs.context, [], []

    def context(settings):
        made = make_context({**settings, "device-mask": int(rs.product_line.sw_only)})
        devices.extend(made.load_device(str(file)) for file in files)  # a context does not keep them alive
        return made

    monkeypatch.setattr(rs, "context", context)
    return lambda serial, pictures: files.append(record(tmp_path / f"{serial}.db3", pictures, SMALL, serial=serial))


def numbered(count, first=0):
    """Pictures that tell their number, in grey levels and in mm beyond 1 m."""
    return [
        (np.full((*SMALL.size, 3), n, np.uint8), np.full(SMALL.size, 1 + n / 1000)) for n in range(first, first + count)
    ]


def numbers(frame):
    return int(frame.rgb[20, 30, 0]), round(1000 * (float(frame.depth[20, 30]) - 1))


@pytest.mark.parametrize("bgr", [False, True])
def test_pixels_and_intrinsics_come_back(camera, still, bgr):
    rgb = np.random.default_rng(0).integers(0, 256, (*SMALL.size, 3), np.uint8)
    frame = camera(still(rgb=rgb, bgr=bgr)).capture()
    np.testing.assert_array_equal(frame.rgb, rgb, strict=True)
    assert frame.rgb.flags.c_contiguous
    assert frame.intrinsics.tolist() == [[61, 0, 30.5], [0, 62, 24.25], [0, 0, 1]]
    assert frame.distortion.tolist() == [0] * 5


@pytest.mark.parametrize("unit", [0.001, 0.0001, 0.00025])
def test_depth_is_in_metres_and_holes_are_zero(camera, still, unit):
    depth = np.full(SMALL.size, 0.75)
    depth[10:20, 10:20] = 0
    frame = camera(still(depth=depth, depth_unit=unit, depth_lens=replace(SMALL, cx=30.7, cy=24.4))).capture()
    assert (frame.depth.dtype, frame.depth.shape) == (np.float32, SMALL.size)
    np.testing.assert_allclose(frame.depth[25:45, 2:60], 0.75, rtol=1e-6)
    assert not frame.depth[12:18, 12:18].any()


def look(lens, origin, rotation):
    """Casts each pixel's ray at a plate 0.4 m away, before a sloping wall. Gives depth, and where the plate is."""
    v, u = np.indices(lens.size)
    rays = np.stack([(u - lens.cx) / lens.fx, (v - lens.cy) / lens.fy, np.ones(lens.size)], axis=-1) @ rotation.T
    to_plate = (0.4 - origin[2]) / rays[..., 2]
    on_plate = (np.abs(origin[:2] + to_plate[..., None] * rays[..., :2] - [0.03, -0.02]) < [0.06, 0.04]).all(axis=-1)
    normal = np.array([0.2, -0.1, 1])
    return np.where(on_plate, to_plate, (0.9 - normal @ origin) / (rays @ normal)), on_plate


def test_depth_is_aligned_with_colour(camera, still):
    baseline, turn = np.array([0.015, 0.0003, 0.0002]), Rotation.from_rotvec([0.002, -0.003, 0.008]).as_matrix()
    measured, _ = look(DEPTH, baseline, turn)
    expected, plate = look(COLOUR, np.zeros(3), np.eye(3))
    recording = still(COLOUR, depth=measured, depth_lens=DEPTH, rotation=turn, translation=baseline, depth_unit=1e-4)
    depth = camera(recording, COLOUR.size).capture().depth

    def bounds(mask):
        return [*np.argwhere(mask).min(axis=0), *np.argwhere(mask).max(axis=0)]

    # Without the baseline the plate would be 34 pixels off; one depth pixel covers 2.2 of colour.
    np.testing.assert_allclose(bounds((depth > 0) & (depth < 0.5)), bounds(plate), atol=2)
    assert (depth > 0).mean() > 0.98
    # The SDK moves depth values but leaves them along the depth sensor's z, which this turn tilts by 0.2 degrees.
    assert np.quantile(np.abs(depth / expected - 1)[depth > 0], 0.99) < 0.005


def test_a_marker_is_found_where_it_was_drawn(camera, still):
    dictionary = cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_4X4_50)
    rgb = np.full((*COLOUR.size, 3), 255, np.uint8)
    rgb[200:260, 700:760] = dictionary.generateImageMarker(7, 60)[..., None]
    frame = camera(still(COLOUR, rgb, np.full(DEPTH.size, 0.6), depth_lens=DEPTH), COLOUR.size).capture()
    corners, ids, _ = cv2.aruco.ArucoDetector(dictionary).detectMarkers(frame.rgb)
    assert ids.flatten().tolist() == [7]
    np.testing.assert_allclose(corners[0].reshape(4, 2), [(700, 200), (759, 200), (759, 259), (700, 259)], atol=1)
    assert frame.depth[230, 730] == pytest.approx(0.6)


@pytest.mark.parametrize("model", ["none", "brown_conrady", "modified_brown_conrady", "inverse_brown_conrady"])
def test_opencv_projects_as_the_sdk_does(camera, still, model):
    lens = replace(COLOUR, model=model, coeffs=(-0.055, 0.065, -0.0007, 0.0005, -0.021))
    frame = camera(still(lens, depth=np.ones(SMALL.size), depth_lens=SMALL), lens.size).capture()
    points = np.array([(-0.7, -0.38, 1), (0.69, -0.38, 1), (-0.2, 0.1, 0.5), (0.69, 0.4, 1)])
    pixels = [rs.rs2_project_point_to_pixel(lens.for_sdk(), point) for point in points.tolist()]
    found, _ = cv2.projectPoints(points, np.zeros(3), np.zeros(3), frame.intrinsics, frame.distortion)
    np.testing.assert_allclose(found.reshape(-1, 2), pixels, atol=0.1)


@pytest.mark.parametrize(
    "change",
    [
        {"model": "kannala_brandt4"},
        {"model": "ftheta", "coeffs": (0.9, 0, 0, 0, 0)},
        {"model": "modified_brown_conrady", "coeffs": (0.6, 0, 0.1, 0.1, 0)},
        {"fx": 0.0},
    ],
)
def test_a_lens_that_opencv_cannot_describe_is_refused(camera, still, change):
    with pytest.raises(UsageError, match=r"cameras\.top: .*factory calibration"):
        camera(still(replace(SMALL, **change), depth_lens=SMALL))


def test_a_recording_loops_and_frames_are_copies(camera, tmp_path):
    playing = camera(record(tmp_path / "short.db3", numbered(8), SMALL))
    first = playing.capture()
    before = numbers(first)
    first.intrinsics[:] = first.distortion[:] = 9
    frames = [playing.capture() for _ in range(40)]
    shown = np.array([numbers(frame) for frame in frames])
    assert (np.diff(shown[:, 0]) < 0).sum() >= 2
    assert np.abs(shown[:, 0] - shown[:, 1]).max() <= 3, "the last colour came with the next loop's depth"
    assert numbers(first) == before
    assert (frames[-1].intrinsics[0, 0], frames[-1].distortion[0]) == (61, 0)


def test_queued_frames_are_dropped(camera, tmp_path):
    playing = camera(record(tmp_path / "long.db3", numbered(60), SMALL))
    playing.capture()
    time.sleep(0.3)
    player = playing._pipeline.get_active_profile().get_device().as_playback()
    player.pause()  # so a frame waits, and none follows it
    time.sleep(0.1)
    began = time.monotonic()
    with pytest.raises(SafetyStop, match="'top'") as stop:
        playing.capture()
    assert stop.value.reason == "camera_lost"
    assert time.monotonic() - began < 1
    player.resume()
    assert numbers(playing.capture())[0] > 5


def test_closing_twice_is_harmless(camera, still):
    playing = camera(still())
    playing.close()
    playing.close()
    with pytest.raises(SafetyStop, match=r"closed \(camera_lost\)"):
        playing.capture()


def test_a_device_is_chosen_by_serial_and_its_first_second_is_skipped(camera, plug):
    plug("111", numbered(3))
    plug("222", numbered(90, first=100))
    assert numbers(camera(serial="222").capture())[0] >= 115
    with pytest.raises(UsageError, match=r'cameras\.top\.serial: several .* "111", "222"'):
        camera()
    with pytest.raises(UsageError, match=r'cameras\.top\.serial: camera "333" is not .* "111", "222"'):
        camera(serial="333")


def test_frozen_colour_is_a_lost_camera_although_depth_goes_on(camera, plug):
    plug("111", [(rgb if n < 70 else None, depth) for n, (rgb, depth) in enumerate(numbered(130))])
    only, shown = camera(), []
    with pytest.raises(SafetyStop, match="camera_lost"):
        for _ in range(130):
            shown.append(numbers(only.capture())[0])
    assert shown
    assert len(set(shown)) == len(shown)


def test_no_device(camera, plug):
    with pytest.raises(UsageError, match=r"no RealSense camera is connected.*cameras\.top\.recording"):
        camera()


@pytest.mark.parametrize(
    ("colour_rates", "depth_modes", "expected"),
    [
        ((6, 15, 30, 60), {(720, 1280): (6, 30), (480, 848): (6, 30, 60, 90), (480, 640): (30, 60)}, (30, 848, 30)),
        ((6, 10, 15), {(720, 1280): (6,), (480, 848): (6, 10), (480, 640): (6, 15, 30)}, (15, 640, 15)),
    ],
    ids=["usb3", "usb2"],
)
def test_the_depth_mode_is_one_that_the_device_offers(colour_rates, depth_modes, expected):
    source = SoftwareCamera(SMALL)
    for rate in colour_rates:
        source.offer("color", COLOUR, rate)
    for (height, width), rates in depth_modes.items():
        for rate in rates:
            source.offer("depth", replace(DEPTH, height=height, width=width), rate)
    colour, depth = _choose_modes(rs, source.device, COLOUR.size, "cameras.top", live=True)
    assert (colour.fps(), depth.width(), depth.fps()) == expected


def test_a_wrong_size_is_answered_with_the_right_ones(camera, still):
    with pytest.raises(UsageError, match=r"cameras\.top\.size: .*\[720, 1280\].*\[48, 64\]"):
        camera(still(), (720, 1280))


@pytest.mark.parametrize(("kept", "lacking"), [("color", "depth"), ("depth", "colour")])
def test_a_recording_needs_both_streams(camera, still, kept, lacking):
    with pytest.raises(UsageError, match=rf"cameras\.top\.recording: .*{lacking} stream"):
        camera(still(streams=[kept]))


@pytest.mark.parametrize("damage", ["missing", "folder", "empty", "text", "cut", "bag"])
def test_a_bad_recording_is_a_usage_error(camera, still, tmp_path, damage):
    whole = still().read_bytes()
    path = tmp_path / ("bad.bag" if damage == "bag" else "bad.db3")
    if damage == "folder":
        path.mkdir()
    elif damage != "missing":
        path.write_bytes({"empty": b"", "text": b"hello" * 999, "cut": whole[: len(whole) // 2], "bag": whole}[damage])
    with pytest.raises(UsageError, match=r"cameras\.top\.recording: .*bad\."):
        camera(path)


@pytest.mark.parametrize(
    ("error", "fix"),
    [
        (ModuleNotFoundError("No module named 'pyrealsense2'"), r"pip install '\.\[realsense\]'"),
        (ImportError("libusb-1.0.so.0: cannot open shared object file"), r"apt install libusb-1\.0-0"),
    ],
)
def test_a_missing_library_is_answered_with_its_install_command(camera, monkeypatch, error, fix):
    def fail(name):
        raise error

    with monkeypatch.context() as patch, pytest.raises(UsageError, match=rf"cameras\.top: .*{fix}"):
        patch.setattr(importlib, "import_module", fail)
        camera()


def test_network_discovery_is_turned_off(camera, still, monkeypatch):
    recording, make_context, settings = still(), rs.context, []
    monkeypatch.setattr(rs, "context", lambda given: settings.append(given) or make_context(given))
    camera(recording)
    assert settings == [{"dds": {"enabled": False}}]
