format_version: 1
robot: jaka_zu3

address:
  host: 127.0.0.1
  ports: {command: 10001, status: 10000}
allow_motion: false

emulator: {port: 10002}

gripper:
  bank: tool
  output: 0
  sensor: 0
force_sensor: true

cameras:
  top:
    role: watch
    size: [480, 848]
    position: [0.0, 0.55, 0.72]
    quat: [0.0, 0.0, 0.99713, -0.07573]
  rear:
    role: measure
    size: [720, 1280]
    position: [-0.45, -0.65, 0.55]
    quat: [0.28262, -0.76042, 0.54808, -0.2037]
  front:
    role: observe
    size: [240, 424]
    position: [-0.45, 0.65, 0.55]
    quat: [0.19457, -0.50899, 0.78322, -0.29939]

markers:
  dictionary: DICT_4X4_50
  objects:
    target: {id: 0, size: 0.024}
    cube_1: {id: 1, size: 0.024}
    cube_2: {id: 2, size: 0.024}
    cube_3: {id: 3, size: 0.024}
    cube_4: {id: 4, size: 0.024}
    cube_5: {id: 5, size: 0.024}
    cube_6: {id: 6, size: 0.024}
    obstacle_1: {id: 7, size: 0.048}
    obstacle_2: {id: 8, size: 0.048}
  person:
    - {id: 20, size: 0.05}
    - {id: 21, size: 0.05}
  calibration:
    - {id: 30, size: 0.06}
    - {id: 31, size: 0.06}
    - {id: 32, size: 0.06}
    - {id: 33, size: 0.06}
    - {id: 34, size: 0.06}
    - {id: 35, size: 0.06}

workspace:
  low: [-0.6, -0.6, 0.015]
  high: [0.6, 0.6, 0.5]

limits:
  joint_speed: 1.57
  joint_acceleration: 12.5
  joint_jerk: 1100
  reset_speed: 0.4
  link_margin: 0.04
  person_distance: 0.3
  contact_force: 60
  late_action: 0.16

log_dir: results/logs
