"""The process that holds ur-rtde for the UR driver.

The library waits without limit, in its constructors even with the GIL held. It prints, and it can crash on garbage or
a lost link. A process of its own can be killed in time. It is run by its path and imports nothing of twingym, so it
starts at once.
"""

from __future__ import annotations

import contextlib
import os
import resource
import select
import signal
import sys
import time
from multiprocessing.connection import Connection
from typing import Any

_LOOKAHEAD_SECONDS, _GAIN = 0.03, 2000  # the closest following that servoJ offers: the set-points are smooth already
_DECELERATION = 10.0  # m/s² of the tool
_STUCK_SECONDS = 20
_VARIABLES = [
    "timestamp",
    "target_q",
    "runtime_state",
    "robot_mode",
    "safety_status_bits",
    "actual_q",
    "actual_TCP_force",
    "actual_digital_input_bits",
    "actual_digital_output_bits",
    "target_speed_fraction",
]


class Worker:
    """A request is a method and its arguments. An answer is its name, `state`, `late` or `failed`, and a value."""

    def __init__(self, link: Connection, host: str, period: float) -> None:
        from rtde_receive import RTDEReceiveInterface

        self._link, self._host, self._period = link, host, period
        self._receiver = RTDEReceiveInterface(host, 1 / period, _VARIABLES)
        self._control: Any = None
        self._outputs: Any = None
        self._steering, self._timestamp = False, None

    def run(self) -> None:
        while True:
            signal.alarm(_STUCK_SECONDS)
            asked = select.select([self._link], [], [], self._period)[0]
            if not all(part.isConnected() for part in (self._receiver, self._control) if part is not None):
                raise ConnectionError("it was closed, or has been silent for seconds")
            if asked:
                name, *arguments = self._link.recv()
                getattr(self, name)(*arguments)
            self._pass_state_on()

    def claim(self) -> None:
        """The controller gives each of its inputs to one client only."""
        from rtde_io import RTDEIOInterface

        self._outputs = RTDEIOInterface(self._host)
        self._link.send(("claim", True))

    def start(self, watchdog_seconds: float) -> None:
        from rtde_control import RTDEControlInterface

        self._control = RTDEControlInterface(self._host, 1 / self._period)
        # On a lost link the library would connect again, start a program without a watchdog, and repeat its last
        # command. It has no switch for that, so from here on this process can open no socket.
        resource.setrlimit(resource.RLIMIT_NOFILE, (3, 3))
        if not self._control.setWatchdog(1 / watchdog_seconds):
            raise RuntimeError("the control program did not set its watchdog")
        self._steering = True
        self._link.send(("start", True))

    def servo(self, joints: list[float], deadline: float) -> None:
        # If this process was held up, the set-points that have piled up would make the arm jump.
        if self._steering and time.monotonic() > deadline:
            self._link.send(("late", True))
            self.end_program()
        # After one refusal nothing more is sent, even if the program is resumed. The state tells the driver why.
        self._steering = self._steering and self._control.servoJ(joints, 0, 0, self._period, _LOOKAHEAD_SECONDS, _GAIN)

    def kick(self) -> None:
        self._steering = self._steering and self._control.kickWatchdog()

    def set_output(self, bank: str, pin: int, value: bool) -> None:
        (self._outputs.setToolDigitalOut if bank == "tool" else self._outputs.setStandardDigitalOut)(pin, value)

    def halt(self) -> None:
        self._link.send(("halt", self.end_program()))

    def end_program(self) -> bool:
        """A program that is merely left would run into its watchdog, and so into a protective stop."""
        steering, self._steering = self._steering, False
        if not (steering and self._control.servoStop(_DECELERATION)):
            return False
        self._control.stopScript()
        return not self._control.isProgramRunning()

    def _pass_state_on(self) -> None:
        receiver = self._receiver
        # States that nobody reads are dropped: waiting for room would hold up a halt.
        if (timestamp := receiver.getTimestamp()) == self._timestamp or not select.select([], [self._link], [], 0)[1]:
            return
        self._timestamp = timestamp
        state = {
            "seen_at": time.monotonic(),
            "timestamp": timestamp,
            "target": receiver.getTargetQ(),
            # A packet may come between two of these calls. So a stop's effects are read before its cause.
            "program": receiver.getRuntimeState(),
            "mode": receiver.getRobotMode(),
            "safety": receiver.getSafetyStatusBits(),
            "joints": receiver.getActualQ(),
            "force": receiver.getActualTCPForce()[:3],
            "inputs": receiver.getActualDigitalInputBits(),
            "outputs": receiver.getActualDigitalOutputBits(),
            "speed_slider": receiver.getTargetSpeedFraction(),
        }
        self._link.send(("state", state))


def main() -> None:
    # The alarm's default action ends even a process that is stuck in the library, with no driver left to kill it.
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_STUCK_SECONDS)
    link, worker = Connection(int(sys.argv[1])), None
    try:
        worker = Worker(link, sys.argv[2], float(sys.argv[3]))
        worker.run()
    except Exception as error:  # whatever C++ throws, or the driver's process has gone
        with contextlib.suppress(OSError):
            link.send(("failed", str(error) or repr(error)))
        if worker is not None:
            worker.end_program()
    finally:
        os._exit(0)  # the library's destructors sleep, and wait for replies


if __name__ == "__main__":
    main()
