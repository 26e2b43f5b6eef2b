"""The unmodified ur-rtde against our emulator, as an e-Series and as a CB3, and our driver on both."""

import contextlib
import signal
import socket
import sys
import time

import gymnasium as gym
import numpy as np
import psutil
import pytest
from dashboard_client import DashboardClient
from rtde_control import RTDEControlInterface
from rtde_io import RTDEIOInterface
from rtde_receive import RTDEReceiveInterface

from twingym.experiments._hardware.cells import open_cell
from twingym.hw_bridge import SafetyStop
from twingym.hw_bridge._cell_file import load_cell
from twingym.hw_bridge._drivers import ur as ur_driver
from twingym.hw_bridge._drivers.registry import make_driver
from twingym.hw_bridge._emulator.client import OwnEmulator

ENCODERS = 1e-3  # rad
STEP = np.array([0.1, -0.05, -0.05, 0.05, 0.1, 0.2])
CELLS = {
    # Wired the other way in every respect.
    "cb3": {
        "emulator": {"firmware": "cb3"},
        "force_sensor": False,
        "gripper": {"bank": "cabinet", "output": 5, "sensor": 3, "active_low": True},
    },
    "e-series": {},
}


@pytest.fixture(scope="module", params=CELLS)
def firmware(request):
    return request.param


@pytest.fixture
def either(rigs, firmware):
    return rigs("ur3e", **CELLS[firmware])


@pytest.fixture
def ur(rigs):
    return rigs("ur3e")


@pytest.fixture
def connected():
    with contextlib.ExitStack() as stack:

        def connect(cell, engage=True):
            driver = stack.enter_context(contextlib.closing(make_driver(cell)))
            reading = driver.connect()
            if engage:
                driver.engage()
            return driver, reading

        yield connect


def soon(condition, within=2.0):
    deadline = time.monotonic() + within
    while not (result := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.005)
    return result


def alarm_of(driver):
    return soon(lambda: (reading := driver.read()) and reading.alarm)


@contextlib.contextmanager
def dashboard_of(rig):
    dashboard = DashboardClient(rig.cell.address.host)
    dashboard.connect()
    yield dashboard
    dashboard.disconnect()


@contextlib.contextmanager
def their_client(rig, *options):
    """Powered, and with the library's own defaults."""
    state = RTDEReceiveInterface(rig.cell.address.host)
    with dashboard_of(rig) as dashboard:
        if state.isProtectiveStopped():
            time.sleep(0.6)
            dashboard.unlockProtectiveStop()
        dashboard.powerOn()
        soon(lambda: dashboard.robotmode() in ("Robotmode: IDLE", "Robotmode: RUNNING"))
        dashboard.brakeRelease()
        control = RTDEControlInterface(rig.cell.address.host, *options)
        try:
            yield control, state, dashboard
        except BaseException:
            # Otherwise the destructor does it, and each time takes half a second.
            control.disconnect()
            raise
        control.stopScript()


def worker():
    (process,) = (child for child in psutil.Process().children() if "ur_worker" in " ".join(child.cmdline()))
    return process


def test_their_client_reads_moves_and_stops_the_emulator(either, firmware):
    with their_client(either) as (control, state, dashboard):
        assert dashboard.polyscopeVersion().startswith({"e-series": "5.", "cb3": "3."}[firmware])
        start = np.array(state.getActualQ())
        assert start == pytest.approx(either.joints(), abs=ENCODERS)
        assert control.moveJ(start + STEP, 2.0, 8.0)
        soon(lambda: state.getTargetQ() == pytest.approx(start + STEP), within=0.1)
        soon(lambda: np.abs(either.joints() - start - STEP).max() < ENCODERS)

        assert control.moveJ(start - STEP, 0.3, 8.0, True)
        time.sleep(0.2)
        assert control.getAsyncOperationProgressEx().isAsyncOperationRunning()
        control.stopJ()
        either.assert_at_rest()
        assert not control.getAsyncOperationProgressEx().isAsyncOperationRunning()
        assert start[5] < either.joints()[5] < start[5] + STEP[5] - 0.02

        path = np.linspace(state.getActualQ(), start, 30)
        for joints in path:
            assert control.servoJ(joints, 0, 0, 0.008, 0.03, 300)
            time.sleep(0.008)
        soon(lambda: np.abs(either.joints() - start).max() < ENCODERS)
        assert control.servoStop()
        assert either.stream() == pytest.approx(path)

        outputs = RTDEIOInterface(either.cell.address.host)
        for set_pin, pin, bit in ((outputs.setStandardDigitalOut, 2, 2), (outputs.setToolDigitalOut, 1, 17)):
            before = state.getActualDigitalOutputBits()
            for value in (True, False):
                set_pin(pin, value)
                soon(lambda wanted=before | value << bit: state.getActualDigitalOutputBits() == wanted)
        outputs.disconnect()

        assert control.setWatchdog(4.0)
        for _ in range(20):
            assert control.kickWatchdog()
            time.sleep(0.02)
        soon(state.isProtectiveStopped, within=1.0)
        assert not control.moveJ(start + STEP) and not dashboard.running()
        with pytest.raises(RuntimeError, match="until 5s"):
            dashboard.unlockProtectiveStop()


def test_our_driver_moves_and_grips_in_silence(either, connected, capfd):
    driver, before = connected(either.cell)
    assert (before.gripper_closed, before.force is not None) == (False, either.cell.force_sensor)
    for joints in np.linspace(before.joints, before.joints + STEP / 4, 20):
        driver.send(joints)
        time.sleep(driver.period)
    soon(lambda: (now := driver.read()) and np.abs(now.joints - joints).max() < ENCODERS)

    def reads(closed, gripping):
        return lambda: (now := driver.read()) and (now.gripper_closed, now.gripping) == (closed, gripping)

    driver.grip(True)
    soon(reads(True, False))
    soon(lambda: driver.read() and either.side.truth().gripper_opening[0] == 0)
    under_cup = either.side.truth().tool_position[0] - (0, 0, either.scene.props[0].top - 2e-4)
    either.side.ask("move_prop", prop=0, pose=[under_cup, [1, 0, 0, 0]])
    soon(reads(True, True))
    driver.grip(False)
    soon(reads(False, False))

    driver.close()
    # Its program was ended, and not left to the watchdog.
    with dashboard_of(either) as dashboard:
        assert not dashboard.running()
    assert connected(either.cell, engage=False)[1].alarm is None
    assert capfd.readouterr() == ("", "")


def test_a_cb3_is_not_taken_for_a_force_sensor(either, firmware, connected):
    with pytest.raises(SafetyStop, match="force_sensor: false") if firmware == "cb3" else contextlib.nullcontext():
        connected(load_cell(either.cell_file(force_sensor=True)))


def test_after_a_cut_nothing_connects_again_or_is_sent_again(ur, connected):
    driver, reading = connected(ur.cell)
    driver.send(reading.joints)
    soon(lambda: len(ur.stream()))
    ur.fault("cut")
    before = ur.side.ask("wire")["streams"]
    with pytest.raises(SafetyStop, match="link_lost"):
        soon(lambda: driver.send(reading.joints + 0.01))
    time.sleep(0.3)
    for call in (driver.read, lambda: driver.send(reading.joints), lambda: driver.grip(True)):
        with pytest.raises(SafetyStop, match="link_lost"):
            call()
    assert ur.side.ask("wire")["streams"] == before


def test_the_watchdog_stops_the_arm_of_a_driver_that_hangs(ur, connected):
    driver, reading = connected(ur.cell)
    # Reading is a sign of life too.
    for _ in range(70):
        assert soon(driver.read).alarm is None
        time.sleep(driver.period)
    time.sleep(0.8)
    driver.send(reading.joints + STEP)
    assert "watchdog" in alarm_of(driver).detail
    assert ur.joints() == pytest.approx(reading.joints, abs=ENCODERS)
    # The controller refuses to unlock at first.
    driver.engage()
    assert soon(driver.read).alarm is None


def test_every_call_returns_in_time_while_the_library_hangs(ur, connected):
    driver, reading = connected(ur.cell)

    def timed(call, *arguments):
        started = time.monotonic()
        try:
            return call(*arguments)
        finally:
            assert time.monotonic() - started < ur.cell.limits.stale_state

    (process := worker()).send_signal(signal.SIGSTOP)
    timed(driver.read)
    with pytest.raises(SafetyStop, match="no more commands"):
        for _ in range(10_000):
            timed(driver.send, reading.joints)
    timed(driver.halt)
    timed(driver.close)
    assert not process.is_running()
    with dashboard_of(ur) as dashboard:
        assert not dashboard.running()


def test_set_points_that_have_piled_up_are_not_sent(ur, connected):
    driver, reading = connected(ur.cell)
    driver.send(reading.joints)
    soon(lambda: len(ur.stream()))
    (process := worker()).send_signal(signal.SIGSTOP)
    for joints in np.linspace(reading.joints, reading.joints + STEP, 26)[1:]:
        driver.send(joints)
        time.sleep(driver.period)
    process.send_signal(signal.SIGCONT)
    with pytest.raises(SafetyStop, match="servo_stalled"):
        soon(lambda: driver.read() and False)
    time.sleep(0.05)
    assert len(ur.stream()) == 1


def test_what_ur_rtde_would_not_check_is_refused(ur, connected):
    driver, reading = connected(ur.cell)
    for joints in (np.full(6, np.nan), reading.joints[:5]):
        with pytest.raises(SafetyStop, match="bad_target"):
            driver.send(joints)
    ur.fault("scramble")
    with pytest.raises(SafetyStop, match="garbage"):
        soon(lambda: driver.read() and False)
    assert not len(ur.stream())


@pytest.mark.parametrize(("fault", "message"), [("local_control", "Local to Remote"), ("safeguard", "Close it")])
def test_what_only_a_person_can_put_right_is_explained(ur, connected, fault, message):
    ur.fault(fault)
    before = ur.side.ask("wire")
    with pytest.raises(SafetyStop, match=message):
        connected(ur.cell)
    assert ur.side.ask("wire") == before


@pytest.mark.full
def test_a_second_driver_does_not_displace_the_first(ur, connected):
    # Nobody feeds its watchdog meanwhile.
    first, _ = connected(load_cell(ur.cell_file(limits={"stale_state": 0.6})))
    with pytest.raises(SafetyStop, match="already in use"):
        connected(ur.cell)
    assert soon(first.read).alarm is None


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"address": {"ports": {"rtde": 1234}}}, "address.ports: .*fixed, and only emulator.port"),
        ({"gripper": {"output": 2}}, "gripper.output: .*0 to 1"),
        ({"gripper": {"bank": "cabinet", "sensor": 8}}, "gripper.sensor: .*0 to 7"),
        ({"emulator": {"firmware": "CB3"}}, "emulator.firmware: .*Valid: e-series, cb3"),
    ],
)
def test_a_cell_file_must_fit_the_controller(ur, changes, message):
    with pytest.raises(ValueError, match=message):
        load_cell(ur.cell_file(**changes))


def test_without_the_library_the_extra_is_named(ur, monkeypatch):
    monkeypatch.setitem(sys.modules, "rtde_control", None)
    for attempt in (lambda: gym.make(ur.env_id, backend="emulated"), lambda: open_cell("ur3e", None)):
        with pytest.raises(ValueError, match=r"pip install '\.\[ur\]'"):
            attempt()


def test_a_controller_that_never_answers_is_given_up(ur, monkeypatch):
    monkeypatch.setattr(ur_driver, "_CONNECT_SECONDS", 0.5)
    ur.fault("silence")
    with pytest.raises(SafetyStop, match="no state came"):
        make_driver(ur.cell).connect()
    with pytest.raises(ValueError, match="not enough values"):
        worker()


@pytest.mark.full
def test_a_protective_stop_is_unlocked_after_its_five_seconds(ur, connected):
    connected(ur.cell)[0].close()
    ur.fault("long_lock")
    ur.fault("protective_stop")
    started = time.monotonic()
    driver, _ = connected(ur.cell)
    assert time.monotonic() - started > 4.9 and soon(driver.read).alarm is None


@pytest.mark.full
def test_a_program_that_is_stopped_on_the_pendant_is_a_stop(ur, connected):
    driver, _ = connected(ur.cell)
    with dashboard_of(ur) as dashboard:
        dashboard.stop()
    assert "program was stopped" in alarm_of(driver).detail


@pytest.mark.full
def test_a_lowered_speed_slider_is_explained(ur, connected):
    outputs = RTDEIOInterface(ur.cell.address.host)
    outputs.setSpeedSlider(0.5)
    try:
        with pytest.raises(SafetyStop, match="slider is at 50%"):
            connected(ur.cell)
    finally:
        outputs.setSpeedSlider(1.0)
        outputs.disconnect()


@pytest.mark.full
def test_their_client_on_the_upper_registers_meets_both_stops(ur):
    flags = RTDEControlInterface.FLAG_UPLOAD_SCRIPT | RTDEControlInterface.FLAG_UPPER_RANGE_REGISTERS
    with their_client(ur, -1.0, flags) as (control, state, _):
        assert control.moveJ(np.array(state.getActualQ()) + STEP / 4)
        control.triggerProtectiveStop()
        soon(state.isProtectiveStopped)
        ur.fault("emergency_stop")
        soon(state.isEmergencyStopped)
        assert state.getRobotMode() != ur_driver.RUNNING


@pytest.mark.full
def test_the_emulator_outlives_what_is_not_its_protocol(ur, connected):
    for port in ur.ports.values():
        for data in (b"\0\0\0", b"GET / HTTP/1.1\r\n\r\n", b"\0\4U\7", b"\0\4O\0", b"\0\3?", b"\xff\nend\n"):
            with socket.create_connection((ur.cell.address.host, port), 5) as client:
                client.sendall(data)
    assert soon(connected(ur.cell)[0].read).alarm is None


@pytest.mark.full
def test_two_private_emulators_run_side_by_side(rigs, connected):
    rigs.close()
    cell, loop = open_cell("ur3e", None)
    cb3 = cell.model_copy(update={"emulator": cell.emulator.model_copy(update={"firmware": "cb3"})})
    with (
        contextlib.closing(OwnEmulator(cell, loop.task.scene)) as one,
        contextlib.closing(OwnEmulator(cb3, loop.task.scene)) as other,
    ):
        assert len({cell.address.host, one.cell.address.host, other.cell.address.host}) == 3
        connected(one.cell)[0].close()
        with pytest.raises(SafetyStop, match="CB3"):
            connected(other.cell)
