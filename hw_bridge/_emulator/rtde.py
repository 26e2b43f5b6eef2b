"""The packets of Universal Robots' RTDE protocol, version 2. All is big-endian."""

from __future__ import annotations

import struct
from collections.abc import Callable, Iterator, Mapping
from typing import Any

PROTOCOL, CONTROLLER_VERSION, SET_UP_OUTPUTS, SET_UP_INPUTS, START, PAUSE, DATA = b"VvOISPU"

_HEADER = struct.Struct(">HB")
_LAYOUTS = {
    "DOUBLE": "d",
    "INT32": "i",
    "UINT8": "B",
    "UINT32": "I",
    "UINT64": "Q",
    "VECTOR3D": "3d",
    "VECTOR6D": "6d",
    "VECTOR6INT32": "6i",
}


def _fields(direction: str, **names: str) -> dict[str, str]:
    registers = {"int": "INT32", "double": "DOUBLE"}
    return {
        **{name: kind for kind, text in names.items() for name in text.split()},
        **{f"{direction}_{name}_register_{index}": kind for name, kind in registers.items() for index in range(48)},
    }


OUTPUTS = _fields(
    "output",
    DOUBLE="""timestamp actual_execution_time speed_scaling target_speed_fraction actual_momentum actual_main_voltage
        actual_robot_voltage actual_robot_current standard_analog_input0 standard_analog_input1 standard_analog_output0
        standard_analog_output1 payload""",
    INT32="robot_mode safety_mode",
    UINT32="runtime_state robot_status_bits safety_status_bits",
    UINT64="actual_digital_input_bits actual_digital_output_bits",
    VECTOR3D="actual_tool_accelerometer payload_cog",
    VECTOR6D="""target_q target_qd target_qdd target_current target_moment actual_q actual_qd actual_current
        joint_control_output actual_TCP_pose actual_TCP_speed actual_TCP_force target_TCP_pose target_TCP_speed
        joint_temperatures actual_joint_voltage ft_raw_wrench payload_inertia""",
    VECTOR6INT32="joint_mode",
)
INPUTS = _fields(
    "input",
    DOUBLE="speed_slider_fraction standard_analog_output_0 standard_analog_output_1",
    UINT8="""standard_digital_output standard_digital_output_mask configurable_digital_output
        configurable_digital_output_mask tool_digital_output tool_digital_output_mask standard_analog_output_mask
        standard_analog_output_type""",
    UINT32="speed_slider_mask",
    VECTOR6D="external_force_torque",
)


def packet(kind: int, payload: bytes) -> bytes:
    return _HEADER.pack(_HEADER.size + len(payload), kind) + payload


def packets(receive: Callable[[], bytes]) -> Iterator[tuple[int, bytes]]:
    """Each packet's kind and payload, until the stream ends or stops making sense."""
    buffer = b""
    while data := receive():
        buffer += data
        while len(buffer) >= _HEADER.size:
            size, kind = _HEADER.unpack_from(buffer)
            if size < _HEADER.size:
                return
            if len(buffer) < size:
                break
            yield kind, buffer[_HEADER.size : size]
            buffer = buffer[size:]


def field_names(text: bytes) -> list[str]:
    """ur-rtde ends the list with a comma, and UR's own client does not."""
    return text.decode(errors="replace").removesuffix(",").split(",")


class Recipe:
    """The fields that a client has asked to send or to get."""

    def __init__(self, names: list[str], types: Mapping[str, str]) -> None:
        self.names = names
        self._layouts = [struct.Struct(">" + _LAYOUTS[types[name]]) for name in names]

    def pack(self, values: Mapping[str, Any]) -> bytes:
        """A field that `values` lacks is zero."""
        parts = []
        for name, layout in zip(self.names, self._layouts, strict=True):
            if (value := values.get(name)) is None:
                parts.append(bytes(layout.size))
            else:
                parts.append(layout.pack(*value) if isinstance(value, list) else layout.pack(value))
        return b"".join(parts)

    def unpack(self, data: bytes) -> dict[str, Any]:
        values, offset = {}, 0
        for name, layout in zip(self.names, self._layouts, strict=True):
            numbers, offset = layout.unpack_from(data, offset), offset + layout.size
            values[name] = numbers[0] if len(numbers) == 1 else numbers
        return values
