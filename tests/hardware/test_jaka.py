"""The JAKA's wire protocol: its framing, the driver against scripted controllers, and the emulator against armctl."""

import contextlib
import json
import socket
import time

import numpy as np
import pytest

from twingym.hw_bridge import SafetyStop
from twingym.hw_bridge._cell_file import load_cell
from twingym.hw_bridge._drivers.framing import MAX_MESSAGE_BYTES, Splitter
from twingym.hw_bridge._drivers.jaka import Jaka
from twingym.hw_bridge._emulator.controller import Listener

MESSAGES = [{"a": "}{", "b": {"c": [1, {"d": "it's \"\\"}]}}, {}, {"errorMsg": "关节超限 }"}, {"len": 3}]
STATUS = {
    "joint_actual_position": [90, 0, -45, 0, 180, 0, 0, 0, 0],
    "enabled": "robot_enabled",
    "emergency_stop": 0,
    "protective_stop": 0,
    "errcode": "0x0",
    "tio_dout": [[0, 1]],
    "tio_din": [1, 0],
    "torqsensor": [[], [1, 0, [1, 2, 3, 0, 0, 0]]],
}


@pytest.mark.parametrize("gap", [b"", b"\r\n"])
def test_any_splitting_and_merging_gives_the_same_messages(gap):
    data, rng = gap.join(json.dumps(own, ensure_ascii=False).encode() for own in MESSAGES), np.random.default_rng(0)
    for cuts in [[], range(len(data)), *(np.sort(rng.integers(len(data), size=4)) for _ in range(200))]:
        splitter, edges = Splitter(), [0, *cuts, len(data)]
        found = [text for a, b in zip(edges, edges[1:], strict=False) for text in splitter.feed(data[a:b])]  # noqa: RUF007
        assert [json.loads(text) for text in found] == MESSAGES


@pytest.mark.parametrize("data", [b"HTTP/1.1 400", b'{"a":1}}', b'{"a":"' + b"x" * MAX_MESSAGE_BYTES])
def test_what_is_no_object_or_never_ends_is_refused(data):
    with pytest.raises(ValueError, match=r"expected an object|longer than"):
        Splitter().feed(data)


@pytest.fixture
def scripted(edited_cell):
    """A driver on a controller that sends one status again and again, and answers by a function."""
    drivers = []

    def connect(status=STATUS, answer=lambda request: {}, **changes):
        def push(client):
            while True:
                client.sendall(json.dumps(status).encode())
                time.sleep(0.01)

        def reply(client):
            while data := client.recv(4096):
                heard.append(request := json.loads(data))
                fields = {"cmdName": request["cmdName"], "errorCode": "0", "in_servomove": True, **answer(request)}
                client.sendall(json.dumps({key: value for key, value in fields.items() if value is not None}).encode())

        heard = []
        ports = {name: Listener("127.0.0.1", 0, serve).port for name, serve in (("status", push), ("command", reply))}
        drivers.append(Jaka(load_cell(edited_cell(address={"ports": ports}, **changes))))
        return drivers[-1], heard

    yield connect
    for driver in drivers:
        driver.close()


def test_units_and_wiring_are_converted_at_the_edge(scripted):
    driver, heard = scripted(gripper={"output": 1, "active_low": True})
    reading = driver.connect()
    assert reading.joints == pytest.approx([np.pi / 2, 0, -np.pi / 4, 0, np.pi, 0])
    assert (reading.gripper_closed, reading.gripping, reading.force.tolist()) == (False, True, [1, 2, 3])
    assert heard == []
    driver.engage()
    driver.send(np.full(6, np.pi / 6))
    driver.grip(True)
    assert heard[-2] == {"cmdName": "servo_j", "jointPosition": pytest.approx([30] * 6), "relFlag": 0, "stepNum": 1}
    assert heard[-1] == {"cmdName": "set_digital_output", "type": 1, "index": 1, "value": 0}


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ({"errorCode": "-1", "errorMsg": "not in servo mode"}, "not in servo mode"),
        ({"errorCode": "1", "cmdName": None}, "code '1'"),
        ({"cmdName": "get_data"}, "answered servo_j with"),
        ({"errorCode": None}, "answered servo_j with"),
    ],
)
def test_a_refusal_or_a_wrong_answer_is_a_stop(scripted, reply, message):
    driver, _ = scripted(answer=lambda request: reply if request["cmdName"] == "servo_j" else {})
    driver.connect()
    driver.engage()
    with pytest.raises(SafetyStop, match=message):
        driver.send(np.zeros(6))


def test_servo_mode_is_confirmed(scripted):
    driver, _ = scripted(answer=lambda request: {"in_servomove": False})
    driver.connect()
    with pytest.raises(SafetyStop, match="does not enter servo mode"):
        driver.engage()


@pytest.mark.parametrize(
    "change",
    [
        {"joint_actual_position": [0, 1]},
        {"joint_actual_position": [float("nan")] * 6},
        {"torqsensor": []},
        {"tio_din": []},
    ],
)
def test_a_status_that_lacks_something_is_a_stop(scripted, change):
    with pytest.raises(SafetyStop, match="status cannot be read"):
        scripted({**STATUS, **change})[0].connect()


def test_armctl_moves_the_emulator(jaka):
    from armctl import Jaka as TheirClient

    # One port: by default armctl would read its replies from the status port.
    with TheirClient("127.0.0.1", jaka.ports["command"]) as client:
        assert client.get_robot_state()["enable"] == "robot_enabled"
        start = np.array(client.get_joint_positions())
        assert start == pytest.approx(jaka.joints(), abs=1e-3)
        goal = start + np.array([0.2, 0.1, -0.1, 0.1, -0.1, 0.3])
        client.move_joints(goal.tolist(), speed=1.0, acceleration=4.0)
        time.sleep(0.9)
        jaka.assert_at_rest(within=2)
        assert jaka.joints() == pytest.approx(goal, abs=1e-3)
        assert client.get_joint_positions() == pytest.approx(goal, abs=1e-3)

        client.move_joints(start.tolist(), speed=0.2, acceleration=4.0)
        time.sleep(0.4)
        client.stop_motion()
        jaka.assert_at_rest()
        assert start[5] + 0.05 < jaka.joints()[5] < goal[5] - 0.02
    assert not jaka.side.ask("wire")["enabled"]


def test_the_emulator_answers_as_a_logged_controller_did(jaka):
    def call(connection, **request):
        connection.sendall(json.dumps(request).encode())
        return json.loads(connection.recv(1 << 16))

    with contextlib.ExitStack() as stack:
        first = stack.enter_context(socket.create_connection(("127.0.0.1", jaka.ports["command"]), 5))
        for name in ("power_on", "enable_robot"):
            assert call(first, cmdName=name)["errorCode"] == "0"
        here = np.array(call(first, cmdName="get_joint_pos")["joint_pos"])
        servo = {"cmdName": "servo_j", "relFlag": 0, "stepNum": 1}
        assert call(first, **servo, jointPosition=here.tolist())["errorCode"] == "-1"
        call(first, cmdName="servo_move", relFlag=1)
        assert call(first, **servo, jointPosition=(here + 1.5).tolist())["errorCode"] == "2"  # over 180°/s
        assert call(first, **servo, jointPosition=[float("nan")] * 6)["errorCode"] == "2"
        for request in ({"cmdName": "dance"}, servo, {"cmdName": []}, {}):
            assert call(first, **request).keys() == {"errorCode", "errorMsg"}

        second = stack.enter_context(socket.create_connection(("127.0.0.1", jaka.ports["command"]), 5))
        assert call(second, cmdName="servo_move", relFlag=0)["errorCode"] == "0"
        assert first.recv(1) == b""
