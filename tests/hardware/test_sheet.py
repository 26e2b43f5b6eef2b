"""The marker sheet as a printer and a camera would see it: rasterised by PDFium, and read by OpenCV."""

import errno
import json
import sys
from pathlib import Path

import matplotlib
import numpy as np
import pytest

from twingym.assets._errors import UsageError
from twingym.experiments._cli import main
from twingym.hw_bridge._cell import Markers
from twingym.hw_bridge._cell_file import load_cell
from twingym.hw_bridge.perception._sheet import write_sheet

cv2 = pytest.importorskip("cv2")
pdfium = pytest.importorskip("pypdfium2")

PIXELS_PER_MM = 8
MM_PER_POINT = 25.4 / 72
ONE = Markers(objects={"target": {"id": 3, "size": 0.024}})


@pytest.fixture
def run(capfd, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def command(*args):
        with pytest.raises(SystemExit) as stop:
            main(["markers", *args])
        return stop.value.code, *capfd.readouterr()

    return command


def read(path):
    """Each page's grey picture and text."""
    with pdfium.PdfDocument(path) as pdf:
        return [
            (
                np.array(page.render(scale=PIXELS_PER_MM * MM_PER_POINT).to_pil().convert("L")),
                page.get_textpage().get_text_range(),
            )
            for page in pdf
        ]


def detect(picture, dictionary="DICT_4X4_50"):
    """Pairs of id and corners, in pixels."""
    settings = cv2.aruco.DetectorParameters()
    settings.cornerRefinementMethod = cv2.aruco.CORNER_REFINE_SUBPIX
    detector = cv2.aruco.ArucoDetector(cv2.aruco.getPredefinedDictionary(getattr(cv2.aruco, dictionary)), settings)
    corners, ids, _ = detector.detectMarkers(picture)
    return [] if ids is None else list(zip(ids.flatten().tolist(), np.reshape(corners, (-1, 4, 2)), strict=True))


def around(picture, corners, mm):
    """The square of side `mm` about a marker's centre."""
    left, top = np.round(corners.mean(axis=0) + 0.5 - mm * PIXELS_PER_MM / 2).astype(int)
    side = round(mm * PIXELS_PER_MM)
    return picture[top : top + side, left : left + side].copy()


def check(path, markers):
    """Every marker is there once, upright, at its size and with a clear quiet zone. Gives the page of each id."""
    wanted = {marker.id: (key[0], 1000 * marker.size) for key, marker in markers.labelled().items()}
    pages = []
    for number, (picture, text) in enumerate(read(path), 1):
        assert "Print at 100%" in text
        edge = round(6.4 * PIXELS_PER_MM)
        assert (picture < 255).sum() == (picture[edge:-edge, edge:-edge] < 255).sum(), "ink where printers cannot reach"
        for id, corners in detect(picture, markers.dictionary):
            pages.append((id, number))
            group, side = wanted[id]
            upright = side / 2 * np.array([(-1, -1), (1, -1), (1, 1), (-1, 1)])
            np.testing.assert_allclose((corners - corners.mean(axis=0)) / PIXELS_PER_MM, upright, atol=0.12)
            assert f"id {id}, {side:g} mm" in text
            zone = around(picture, corners, 1.15 * side if group == "calibration" else 1.25 * side - 0.7)
            rim = round((len(zone) - side * PIXELS_PER_MM) / 2) - 2
            zone[rim:-rim, rim:-rim] = 255
            assert zone.min() == 255
    assert sorted(id for id, _ in pages) == sorted(wanted)
    return dict(pages)


@pytest.mark.parametrize(("paper", "size"), [("a4", (210, 297)), ("letter", (215.9, 279.4))])
def test_the_example_cell_prints_at_true_size(run, paper, size):
    code, out, err = run("jaka_zu3", "--paper", paper, "--json")
    assert (code, err) == (0, "")
    report = json.loads(out)
    pages = check("markers.pdf", load_cell("jaka_zu3").markers)
    assert {marker["id"]: marker["page"] for marker in report["markers"]} == pages
    with pdfium.PdfDocument(report["out"]) as pdf:
        assert len(pdf) == report["pages"]
        for page in pdf:
            np.testing.assert_allclose(np.multiply(page.get_size(), MM_PER_POINT), size, atol=0.01)
            assert not list(page.get_objects([pdfium.raw.FPDF_PAGEOBJ_IMAGE]))


@pytest.mark.parametrize(
    ("dictionary", "paper"), [("DICT_4X4_250", "a4"), ("DICT_5X5_100", "letter"), ("DICT_6X6_250", "a4")]
)
def test_any_mix_of_sizes_fits(tmp_path, dictionary, paper):
    sizes = [0.012, 0.15, 0.0305, 0.1, *[0.024] * 22, 0.07]
    objects = {f"box{n}": {"id": 99 - n, "size": size} for n, size in enumerate(sizes)}
    markers = Markers(dictionary=dictionary, objects=objects, calibration=[{"id": 0, "size": 0.15}])
    write_sheet(markers, tmp_path / "sheet.pdf", paper)
    assert max(check(tmp_path / "sheet.pdf", markers).values()) > 2


def test_the_ruler_and_the_cutting_marks_measure_right(tmp_path):
    write_sheet(ONE, tmp_path / "sheet.pdf")
    [(picture, _)] = read(tmp_path / "sheet.pdf")

    def strokes(row):
        edges = np.flatnonzero(np.diff(row < 160, prepend=False, append=False))
        return edges.reshape(-1, 2).mean(axis=1) / PIXELS_PER_MM

    ruler = next(ticks for row in picture[:, : 109 * PIXELS_PER_MM] if len(ticks := strokes(row)) == 101)
    np.testing.assert_allclose(ruler - ruler[0], np.arange(101), atol=0.15)
    tile = around(picture, detect(picture)[0][1], 36)
    for rim in (tile[0], tile[-1], tile[:, 0], tile[:, -1]):
        np.testing.assert_allclose(strokes(rim), [3, 33], atol=0.15)


@pytest.mark.parametrize("pixels", [30, 60, 150])
def test_centre_pointers_do_not_move_the_detected_corners(tmp_path, pixels):
    marker, found, cut_outs = [{"id": 30, "size": 0.06}], [], []
    for markers in (Markers(objects={}, calibration=marker), Markers(objects={}, person=marker)):
        write_sheet(markers, tmp_path / "sheet.pdf")
        [(picture, _)] = read(tmp_path / "sheet.pdf")
        cut_outs.append(around(picture, detect(picture)[0][1], 74.5))
        on_table = np.pad(cut_outs[-1], 200, constant_values=110)
        scale = pixels / (60 * PIXELS_PER_MM)
        [(id, corners)] = detect(cv2.resize(on_table, None, fx=scale, fy=scale, interpolation=cv2.INTER_AREA))
        assert id == 30
        found.append(corners)
    np.testing.assert_allclose(*found, atol=0.05)
    pointers = cut_outs[0] != cut_outs[1]
    centroids = cv2.connectedComponentsWithStats(pointers.astype(np.uint8))[3][1:]
    offsets = np.abs(centroids - (len(pointers) - 1) / 2) / PIXELS_PER_MM
    np.testing.assert_allclose(np.sort(offsets), [(0, 36.5)] * 4, atol=0.2)


@pytest.mark.filterwarnings("error")
def test_names_stay_text_and_stay_in_their_place(tmp_path):
    shown = {
        r"$\frac{a$ 5% _x^": r"$\frac{a$ 5% _x^",
        "Würfel é (ß)": "Würfel é (ß)",
        "箱\n\x00": r"\u7bb1\n\x00",
        "start" + "W" * 50_000 + "end": "WWend",
        "": "",
    }
    markers = Markers(objects={name: {"id": id, "size": 0.024} for id, name in enumerate(shown)})
    write_sheet(markers, tmp_path / "sheet.pdf")
    check(tmp_path / "sheet.pdf", markers)
    [(_, text)] = read(tmp_path / "sheet.pdf")
    assert [label for label in [*shown.values(), "startWW", "…"] if label not in text] == []


def test_a_users_plot_settings_change_nothing(tmp_path):
    write_sheet(ONE, tmp_path / "plain.pdf")
    odd = {"savefig.bbox": "tight", "figure.facecolor": "black", "text.usetex": True, "path.sketch": (5, 20, 2)}
    with matplotlib.rc_context(odd):
        write_sheet(ONE, tmp_path / "odd.pdf")
    assert (tmp_path / "odd.pdf").read_bytes() == (tmp_path / "plain.pdf").read_bytes()


def test_a_full_disk_leaves_the_old_file(tmp_path, monkeypatch):
    path, write = tmp_path / "sheet.pdf", Path.write_bytes
    path.write_bytes(b"old")

    def fill_up(file, content):
        write(file, content[:100])
        raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch, pytest.raises(UsageError, match="No space left"):
        patch.setattr(Path, "write_bytes", fill_up)
        write_sheet(ONE, path)
    assert [file.read_bytes() for file in tmp_path.iterdir()] == [b"old"]
    write_sheet(ONE, path)
    check(path, ONE)


@pytest.mark.parametrize(
    ("args", "message"),
    [
        (["jaka_zu3", "--out", "file/sheet.pdf"], "Cannot write"),
        (["jaka_zu3", "--out", "folder.pdf"], "Cannot write"),
        (["jaka_zu3", "--out", "sheet.png"], "ends in .pdf"),
        (["jaka_zu3", "--paper", "a3"], "a4, letter"),
        (["absent.yaml"], "absent.yaml"),
    ],
)
def test_mistakes_are_explained(run, tmp_path, args, message):
    (tmp_path / "file").touch()
    (tmp_path / "folder.pdf").mkdir()
    code, out, err = run(*args)
    assert (code, out) == (2, "")
    assert message in err
    assert sorted(path.name for path in tmp_path.iterdir()) == ["file", "folder.pdf"]


def test_the_table_lists_the_markers(run):
    code, out, _ = run("jaka_zu3", "--out", "new/sheet.pdf")
    assert code == 0
    assert all(name in out for name in [*load_cell("jaka_zu3").markers.objects, "calibration 1", "Print at 100%"])


def test_no_markers(tmp_path):
    with pytest.raises(UsageError, match="no markers"):
        write_sheet(Markers(objects={}), tmp_path / "sheet.pdf")


def test_without_opencv_the_extra_is_named(run, monkeypatch):
    monkeypatch.setitem(sys.modules, "cv2", None)
    code, _, err = run("jaka_zu3")
    assert code == 2
    assert "'.[hardware]'" in err
