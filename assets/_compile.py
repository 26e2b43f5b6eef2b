"""Turns a scene into MuJoCo models: a lean one to simulate, and a dressed one to draw.

Both hold the robot's joints first, then one free joint per prop, so they share their `qpos`.
"""

from __future__ import annotations

import functools
import itertools
from typing import Any

import mujoco
import numpy as np

from ._robots import robot_file
from ._scene import Scene, Shape

TIMESTEP = 0.008
SUBSTEPS = 5
CONTROL_PERIOD = 0.04

_VISUAL_GROUP, _HIDDEN_GROUP = 2, 3
_GEOM_TYPES = {"box": mujoco.mjtGeom.mjGEOM_BOX, "cylinder": mujoco.mjtGeom.mjGEOM_CYLINDER}
# The stiffest contact that the time step resolves.
_CONTACT_SOLREF = (2 * TIMESTEP, 1.0)
_CONTACT_SOLIMP = (0.99, 0.99, 0.001, 0.5, 2.0)
_FRICTION = 0.8
# Collision bits: the floor meets props only, since no arm reaches it.
_ROBOT_BIT, _PROP_BIT = 1, 2


def parking_place(scene: Scene, index: int) -> tuple[float, float, float]:
    """Where a prop rests while it is absent: on the floor, beyond what any camera draws."""
    return (100.0 + index, 0.0, scene.floor_height - scene.props[index].bottom)


@functools.lru_cache(maxsize=16)
def physics_model(scene: Scene) -> Any:
    """The model that is stepped. Callers share it, so they copy it before any change."""
    spec = _compose(scene)
    for geom in list(spec.geoms):
        if geom.group == _VISUAL_GROUP:
            spec.delete(geom)
    spec.option.enableflags |= mujoco.mjtEnableBit.mjENBL_SLEEP
    spec.option.sleep_tolerance = 2e-4
    # A looser solve lets a rounding error grow to 0.1 mm while a held object meets the table.
    spec.option.tolerance = 1e-10
    spec.memory = 1 << 20
    for servo in spec.actuators:
        if servo.name not in scene.robot.gripper.fingers:
            # The set-point becomes a state that moves at the commanded speed, as in a robot's servo stream.
            servo.dyntype = mujoco.mjtDyn.mjDYN_INTEGRATOR
            servo.actearly = True
    _add_grip_contacts(spec, scene)
    _add_contact_counters(spec, scene)
    model = spec.compile()
    # Euler's method feeds a tumbling body energy in proportion to h ω³, until a flicked cube diverges. This much
    # cubic drag takes it out again, and is too weak to notice at ordinary speeds.
    for prop in scene.props:
        body = model.body(prop.name)
        model.dof_dampingpoly[body.dofadr[0] + 3 :][:3, 1] = 0.2 * TIMESTEP * body.inertia.max()
    return model


def picture_spec(scene: Scene) -> Any:
    """The model that is drawn, not yet compiled: with visual shapes, cameras, lights and a backdrop."""
    spec = _compose(scene)
    for camera in scene.cameras:
        backward = np.subtract(camera.position, camera.look_at)
        right = np.cross((0.0, 0.0, 1.0), backward)
        spec.worldbody.add_camera(
            name=camera.name,
            pos=camera.position,
            xyaxes=[*right, *np.cross(backward, right)],
            fovy=np.degrees(camera.vertical_fov),
        )
    spec.add_texture(
        type=mujoco.mjtTexture.mjTEXTURE_SKYBOX,
        builtin=mujoco.mjtBuiltin.mjBUILTIN_GRADIENT,
        rgb1=(0.5, 0.58, 0.68),
        rgb2=(0.04, 0.05, 0.08),
        width=64,
        height=384,
    )
    spec.stat.extent, spec.stat.center = 1.5, (0.0, 0.0, 0.1)
    spec.visual.map.znear, spec.visual.map.zfar = 0.02, 10.0
    spec.visual.map.shadowclip = 0.6
    spec.visual.quality.shadowsize = 2048
    spec.visual.quality.numslices, spec.visual.quality.numstacks, spec.visual.quality.numquads = 24, 6, 1
    spec.visual.headlight.ambient = (0.42, 0.42, 0.43)
    spec.visual.headlight.diffuse = (0.36, 0.36, 0.36)
    spec.visual.headlight.specular = (0.1, 0.1, 0.1)
    spec.worldbody.add_light(
        type=mujoco.mjtLightType.mjLIGHT_DIRECTIONAL,
        pos=(1.0, 1.4, 4.0),
        dir=(-0.25, -0.35, -1.0),
        diffuse=(0.36, 0.35, 0.33),
        specular=(0.25, 0.25, 0.25),
    )
    return spec


def _compose(scene: Scene) -> Any:
    spec = mujoco.MjSpec.from_file(str(robot_file(scene.robot.name)))
    spec.option.timestep = TIMESTEP
    for key in list(spec.keys):
        spec.delete(key)
    for geom in spec.geoms:
        _set_contact(geom)
    # The floor is not drawn: it would double the time of a picture in software.
    floor = spec.worldbody.add_geom(
        type=mujoco.mjtGeom.mjGEOM_PLANE, pos=(0, 0, scene.floor_height), size=(0, 0, 1), group=_HIDDEN_GROUP
    )
    floor.contype = floor.conaffinity = _PROP_BIT
    _set_contact(floor)
    for shape in scene.fixtures:
        _add_shape(spec.worldbody, shape)
    for index, prop in enumerate(scene.props):
        body = spec.worldbody.add_body(name=prop.name, pos=parking_place(scene, index))
        body.add_freejoint()
        volume = sum(_volume(shape) for shape in prop.shapes if shape.solid)
        for shape in prop.shapes:
            geom = _add_shape(body, shape)
            if shape.solid:
                geom.density = prop.mass / volume
                geom.contype = geom.conaffinity = _ROBOT_BIT | _PROP_BIT
    return spec


def _volume(shape: Shape) -> float:
    return float(np.prod(shape.size)) * (np.pi / 4 if shape.kind == "cylinder" else 1.0)


def _add_shape(body: Any, shape: Shape) -> Any:
    half = np.divide(shape.size, 2)
    size = half if shape.kind == "box" else (half[0], half[2], 0.0)
    geom = body.add_geom(type=_GEOM_TYPES[shape.kind], size=size, pos=shape.position, rgba=shape.colour, density=0)
    if shape.solid:
        _set_contact(geom)
    else:
        geom.group, geom.contype, geom.conaffinity = _VISUAL_GROUP, 0, 0
    return geom


def _set_contact(geom: Any) -> None:
    geom.solref, geom.solimp = _CONTACT_SOLREF, _CONTACT_SOLIMP
    geom.friction[0] = _FRICTION


def _add_grip_contacts(spec: Any, scene: Scene) -> None:
    """Contacts between the fingers and what they handle, with friction that does not creep.

    MuJoCo's friction damps sliding speed at a rate b but has no memory of position. An object carried with centripetal
    acceleration a therefore drifts outward at a (1 / b - h / 2) for a time step h: 3 mm/s at the usual b. That drift
    vanishes at b = 2 / h, which is also the edge of stability, so b lies just below.
    """
    damping = 1.99 / TIMESTEP * _CONTACT_SOLIMP[1]
    pads = [geom for finger in scene.robot.gripper.fingers for geom in spec.body(finger).geoms]
    for prop in scene.handled:
        for geom in [*pads, *spec.body(prop.name).geoms]:
            geom.name = geom.name or f"{geom.parent.name} {geom.parent.geoms.index(geom)}"
        for pad, geom in itertools.product(pads, spec.body(prop.name).geoms):
            spec.add_pair(
                geomname1=pad.name,
                geomname2=geom.name,
                friction=(_FRICTION, _FRICTION, 0.005, 1e-4, 1e-4),
                solref=_CONTACT_SOLREF,
                solimp=_CONTACT_SOLIMP,
                solreffriction=(0.0, -damping),
            )


def _add_contact_counters(spec: Any, scene: Scene) -> None:
    """Sensors that count contacts, from which the simulator derives its flags.

    Those named `harm+…` add up, and those named `harm-…` subtract, to the number of forbidden contacts. They keep one
    sample per substep, so that a touch between two control steps is not missed.
    """
    body, subtree = mujoco.mjtObj.mjOBJ_BODY, mujoco.mjtObj.mjOBJ_XBODY
    robot, gripper = spec.worldbody.first_body().name, scene.robot.gripper

    def count(name: str, *sides: tuple[Any, str]) -> None:
        sensor = spec.add_sensor(name=name, type=mujoco.mjtSensor.mjSENS_CONTACT)
        sensor.intprm[:3] = 1 << mujoco.mjtConDataField.mjCONDATA_FOUND.value, 0, 1
        if name.startswith("harm"):
            sensor.nsample = SUBSTEPS
        if sides:
            sensor.objtype, sensor.objname = sides[0]
        if sides[1:]:
            sensor.reftype, sensor.refname = sides[1]

    count("harm+all")
    count("harm-on fixtures", (body, "world"))
    count("harm+robot on fixtures", (subtree, robot), (body, "world"))
    for prop in scene.handled:
        count(f"harm-gripping {prop.name}", (subtree, gripper.body), (body, prop.name))
    for prop in scene.handled:
        count(f"support {prop.name}", (body, prop.name), (body, "world"))
    for finger in gripper.fingers:
        for prop in scene.handled:
            count(f"{finger} {prop.name}", (body, finger), (body, prop.name))
