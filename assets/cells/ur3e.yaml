# A UR3e with a suction cup for twingym/BlockAssembly-v0. Units are m, rad, s and N, in the robot's base frame:
# ROS's base_link, which is half a turn about z from the pendant's.
# As it stands, it describes `twingym emulate`. For a real cell, follow the checklist in docs/hardware.md.
format_version: 1
robot: ur3e

address:
  host: 127.0.0.1
allow_motion: false  # Any host but loopback moves only with true.

# Remove this for a real cell. With it, the emulator gives the camera frames and plays the person.
emulator: {port: 10002}

gripper:
  bank: tool  # or cabinet
  output: 0  # switches the vacuum on
  sensor: 0  # the vacuum switch; remove it if there is none
force_sensor: true  # false on a CB3

cameras:  # `twingym calibrate` measures position and quat.
  front:  # over the person's edge of the table; it sees seven places
    role: watch
    size: [480, 848]
    position: [0.8, 0.0, 0.38]
    quat: [0.34278, -0.61847, -0.61847, 0.34278]

markers:  # `twingym markers` prints them. A block's marker is on the side that faces the person, so that it shows in a stack.
  dictionary: DICT_4X4_50
  objects:
    block_1: {id: 1, size: 0.023, face: front}
    block_2: {id: 2, size: 0.023, face: front}
    block_3: {id: 3, size: 0.023, face: front}
    block_4: {id: 4, size: 0.023, face: front}
    block_5: {id: 5, size: 0.023, face: front}
    block_6: {id: 6, size: 0.023, face: front}
    block_7: {id: 7, size: 0.023, face: front}
    block_8: {id: 8, size: 0.023, face: front}
    block_9: {id: 9, size: 0.023, face: front}
    block_10: {id: 10, size: 0.023, face: front}
    block_11: {id: 11, size: 0.023, face: front}
    block_12: {id: 12, size: 0.023, face: front}
  person:  # on the back of each hand
    - {id: 20, size: 0.05}
    - {id: 21, size: 0.05}
  calibration:
    - {id: 30, size: 0.06}
    - {id: 31, size: 0.06}
    - {id: 32, size: 0.06}
    - {id: 33, size: 0.06}
    - {id: 34, size: 0.06}
    - {id: 35, size: 0.06}

workspace:  # for the middle of the cup's lip
  low: [-0.2, -0.45, 0.02]
  high: [0.42, 0.45, 0.5]

limits:
  joint_speed: 6.283185  # Of the wrist; the other joints get half. Start with 1.6 on a real arm.
  joint_acceleration: 10.5
  joint_jerk: 1100
  reset_speed: 0.4
  link_margin: 0.024
  person_distance: 0.3
  contact_force: 60
  late_action: 0.16

log_dir: results/logs
