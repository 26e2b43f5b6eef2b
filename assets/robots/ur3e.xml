<!-- Universal Robots UR3e with a suction cup. docs/robots.md says which figures are assumptions. -->
<mujoco model="ur3e">
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.008" integrator="discrete" cone="elliptic" impratio="100"/>

  <custom>
    <!-- rad/s: the vendor's limits. -->
    <numeric name="speed_limit" data="3.141593 3.141593 3.141593 6.283185 6.283185 6.283185"/>
    <!-- The same per second: our assumption. -->
    <numeric name="acceleration_limit" data="10 10 10 10 10 10"/>
  </custom>

  <default>
    <joint axis="0 0 1" armature="0.1" actuatorgravcomp="true"/>
    <default class="visual">
      <geom type="cylinder" group="2" contype="0" conaffinity="0" density="0" material="shell"/>
    </default>
    <default class="collision">
      <geom type="capsule" group="3" density="0"/>
    </default>
    <!-- As on the JAKA: every servo lags by 40 ms, and the armatures keep it stable under Euler's method too. -->
    <default class="shoulder_servo">
      <position kp="2500" kv="100"/>
    </default>
    <default class="elbow_servo">
      <position kp="1250" kv="50"/>
    </default>
    <default class="wrist_servo">
      <position kp="300" kv="12"/>
    </default>
  </default>

  <asset>
    <material name="shell" rgba="0.47 0.49 0.52 1" specular="0.4" shininess="0.5"/>
    <material name="tube" rgba="0.8 0.82 0.85 1" specular="0.9" shininess="0.8"/>
    <material name="cap" rgba="0.53 0.73 0.89 1" specular="0.4" shininess="0.6"/>
    <material name="dark" rgba="0.13 0.13 0.15 1" specular="0.3" shininess="0.4"/>
    <material name="brass" rgba="0.8 0.64 0.28 1" specular="0.8" shininess="0.7"/>
    <material name="rubber" rgba="0.12 0.35 0.75 1" specular="0.1" shininess="0.2"/>
  </asset>

  <worldbody>
    <body name="base_link">
      <inertial pos="0 0 0" mass="2" diaginertia="0.00305317 0.00305317 0.005625"/>
      <geom class="collision" type="cylinder" size="0.064" fromto="0 0 0 0 0 0.095"/>
      <geom class="visual" size="0.064" fromto="0 0 0 0 0 0.012" material="tube"/>
      <geom class="visual" size="0.055" fromto="0 0 0.012 0 0 0.026"/>
      <geom class="visual" size="0.047" fromto="0 0 0.026 0 0 0.089"/>
      <geom class="visual" size="0.0455" fromto="0 0 0.089 0 0 0.095" material="dark"/>
      <body name="shoulder_link" pos="0 0 0.15185" quat="0 0 0 1" gravcomp="1">
        <inertial pos="0 0 -0.02" mass="1.98" diaginertia="0.00809317 0.00809317 0.005625"/>
        <joint name="shoulder_pan_joint" armature="0.8" range="-6.28318531 6.28318531" actuatorfrcrange="-54 54"/>
        <geom class="collision" size="0.0495" fromto="0.0014 0.0032 -0.0156 0.0006 -0.0205 -0.0137"/>
        <geom class="collision" size="0.0504" fromto="-0.0009 -0.0191 0.0126 0.0007 0.0007 0.0129"/>
        <geom class="visual" size="0.047" fromto="0 0 -0.0571 0 0 0.0401"/>
        <geom class="visual" size="0.0456" fromto="0 0 0.0401 0 0 0.0511" material="cap"/>
        <geom class="visual" type="ellipsoid" size="0.0456 0.0456 0.007" pos="0 0 0.0511" material="cap"/>
        <geom class="visual" size="0.046" fromto="0 0 0 0 -0.0599 0"/>
        <geom class="visual" size="0.045" fromto="0 -0.0599 0 0 -0.0659 0" material="dark"/>
        <body name="upper_arm_link" quat="0.707106781 0.707106781 0 0" gravcomp="1">
          <inertial pos="-0.11355 0 0.1157" mass="3.4445" diaginertia="0.00961875 0.0217285 0.0217285"/>
          <joint name="shoulder_lift_joint" armature="0.8" range="-6.28318531 6.28318531" actuatorfrcrange="-54 54"/>
          <geom class="collision" size="0.0481" fromto="0.0038 -0.0006 0.1033 -0.239 0.0006 0.1053"/>
          <geom class="collision" size="0.0483" fromto="0.0018 0.0008 0.1356 -0.2384 -0.0011 0.1348"/>
          <geom class="visual" size="0.047" fromto="0 0 0.0659 0 0 0.16"/>
          <geom class="visual" size="0.0456" fromto="0 0 0.16 0 0 0.171" material="cap"/>
          <geom class="visual" type="ellipsoid" size="0.0456 0.0456 0.007" pos="0 0 0.171" material="cap"/>
          <geom class="visual" size="0.037" fromto="0 0 0.12 -0.069 0 0.12"/>
          <geom class="visual" size="0.035" fromto="-0.069 0 0.12 -0.075 0 0.12" material="dark"/>
          <geom class="visual" size="0.033" fromto="-0.075 0 0.12 -0.17655 0 0.12" material="tube"/>
          <geom class="visual" size="0.035" fromto="-0.17655 0 0.12 -0.18255 0 0.12" material="dark"/>
          <geom class="visual" size="0.037" fromto="-0.18255 0 0.12 -0.24355 0 0.12"/>
          <geom class="visual" size="0.039" fromto="-0.24355 0 0.0803 -0.24355 0 0.152"/>
          <geom class="visual" size="0.0378" fromto="-0.24355 0 0.152 -0.24355 0 0.163" material="cap"/>
          <geom class="visual" type="ellipsoid" size="0.0378 0.0378 0.007" pos="-0.24355 0 0.163" material="cap"/>
          <body name="forearm_link" pos="-0.24355 0 0" gravcomp="1">
            <inertial pos="-0.1632 0 0.0238" mass="1.437" diaginertia="0.00354375 0.00654457 0.00654457"/>
            <joint name="elbow_joint" armature="0.4" range="-3.14159265 3.14159265" actuatorfrcrange="-28 28"/>
            <geom class="collision" size="0.0376" fromto="-0.0551 -0.004 0.0427 0.0015 0.0012 0.0444"/>
            <geom class="collision" size="0.0431" fromto="-0.0462 0 0.0371 -0.1778 -0.0002 0.0318"/>
            <geom class="collision" size="0.0402" fromto="-0.209 0.001 0.0429 -0.2054 0.0004 0.0155"/>
            <geom class="visual" size="0.037" fromto="0 0 0.0803 0 0 0.0743" material="dark"/>
            <geom class="visual" size="0.038" fromto="0 0 0.0743 0 0 0.027"/>
            <geom class="visual" type="sphere" size="0.038" pos="0 0 0.027"/>
            <geom class="visual" size="0.031" fromto="0 0 0.027 -0.057 0 0.027"/>
            <geom class="visual" size="0.029" fromto="-0.057 0 0.027 -0.063 0 0.027" material="dark"/>
            <geom class="visual" size="0.027" fromto="-0.063 0 0.027 -0.1572 0 0.027" material="tube"/>
            <geom class="visual" size="0.029" fromto="-0.1572 0 0.027 -0.1632 0 0.027" material="dark"/>
            <geom class="visual" size="0.031" fromto="-0.1632 0 0.027 -0.2132 0 0.027"/>
            <geom class="visual" size="0.032" fromto="-0.2132 0 -0.0016 -0.2132 0 0.07435"/>
            <geom class="visual" size="0.031" fromto="-0.2132 0 -0.0016 -0.2132 0 -0.0126" material="cap"/>
            <geom class="visual" type="ellipsoid" size="0.031 0.031 0.007" pos="-0.2132 0 -0.0126" material="cap"/>
            <body name="wrist_1_link" pos="-0.2132 0 0.13105" gravcomp="1">
              <inertial pos="0 -0.01 0" mass="0.871" diaginertia="0.002085 0.002085 0.00225"/>
              <joint name="wrist_1_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-9 9"/>
              <geom class="collision" size="0.0363" fromto="0 0.0087 -0.0229 0 0.0153 -0.0011"/>
              <geom class="collision" size="0.0352" fromto="-0.0003 -0.0174 -0.0227 0 -0.0211 0.0019"/>
              <geom class="visual" size="0.03" fromto="0 0 -0.0567 0 0 -0.0507" material="dark"/>
              <geom class="visual" size="0.031" fromto="0 0 -0.0507 0 0 0"/>
              <geom class="visual" size="0.032" fromto="0 -0.04695 0 0 0.029 0"/>
              <geom class="visual" size="0.031" fromto="0 0.029 0 0 0.04 0" material="cap"/>
              <geom class="visual" type="ellipsoid" size="0.031 0.007 0.031" pos="0 0.04 0" material="cap"/>
              <body name="wrist_2_link" pos="0 -0.08535 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                <inertial pos="0 0.01 0" mass="0.805" diaginertia="0.002085 0.002085 0.00225"/>
                <joint name="wrist_2_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-9 9"/>
                <geom class="collision" size="0.0368" fromto="0.0001 -0.0149 -0.0035 -0.0001 0.0209 -0.003"/>
                <geom class="visual" size="0.03" fromto="0 0 -0.0384 0 0 -0.0324" material="dark"/>
                <geom class="visual" size="0.031" fromto="0 0 -0.0324 0 0 0"/>
                <geom class="visual" size="0.032" fromto="0 -0.0286 0 0 0.0504 0"/>
                <geom class="visual" size="0.031" fromto="0 -0.0286 0 0 -0.0396 0" material="cap"/>
                <geom class="visual" type="ellipsoid" size="0.031 0.007 0.031" pos="0 -0.0396 0" material="cap"/>
                <body name="wrist_3_link" pos="0 0.0921 0" quat="0.707106781 -0.707106781 0 0" gravcomp="1">
                  <inertial pos="0 0 -0.02" mass="0.261" diaginertia="0.000136267 0.000136267 0.0001792"/>
                  <joint name="wrist_3_joint" actuatorfrcrange="-9 9"/>
                  <site name="flange" group="4"/>
                  <geom class="collision" type="cylinder" size="0.0315" fromto="0 0 -0.0417 0 0 0"/>
                  <geom class="visual" size="0.0305" fromto="0 0 -0.0417 0 0 -0.0357" material="dark"/>
                  <geom class="visual" size="0.0315" fromto="0 0 -0.0357 0 0 0" material="tube"/>
                  <!-- A vacuum generator, a stem and a 24 mm cup: all our assumptions. -->
                  <body name="gripper" gravcomp="1">
                    <inertial pos="0 0 0.025" mass="0.2" diaginertia="0.00012 0.00012 0.00008"/>
                    <geom class="collision" type="cylinder" size="0.028" fromto="0 0 0 0 0 0.04"/>
                    <geom class="collision" size="0.007" fromto="0 0 0.04 0 0 0.08"/>
                    <geom class="visual" size="0.031" fromto="0 0 0 0 0 0.008" material="dark"/>
                    <geom class="visual" size="0.026" fromto="0 0 0.008 0 0 0.036" material="dark"/>
                    <geom class="visual" size="0.0265" fromto="0 0 0.018 0 0 0.024" material="cap"/>
                    <geom class="visual" size="0.011" fromto="0 0 0.036 0 0 0.046" material="tube"/>
                    <geom class="visual" size="0.005" fromto="0 0 0.046 0 0 0.078" material="tube"/>
                    <geom class="visual" size="0.008" fromto="0 0 0.074 0 0 0.082" material="brass"/>
                    <body name="suction_cup" pos="0 0 0.1" gravcomp="1">
                      <inertial pos="0 0 -0.008" mass="0.01" diaginertia="0.000001 0.000001 0.000001"/>
                      <site name="tool" group="4"/>
                      <!-- The gap is how far the vacuum reaches. -->
                      <geom class="collision" type="cylinder" size="0.012" fromto="0 0 -0.012 0 0 0" gap="0.002" priority="1" solref="0.01 1" solimp="0.98 0.99 0.001" condim="4" friction="1 0.008 0.0001"/>
                      <geom class="visual" type="ellipsoid" size="0.0105 0.0105 0.003" pos="0 0 -0.016" material="rubber"/>
                      <geom class="visual" type="ellipsoid" size="0.0105 0.0105 0.003" pos="0 0 -0.011" material="rubber"/>
                      <geom class="visual" type="ellipsoid" size="0.0115 0.0115 0.0045" pos="0 0 -0.0045" material="rubber"/>
                      <geom class="visual" size="0.012" fromto="0 0 -0.004 0 0 0" material="rubber"/>
                    </body>
                  </body>
                </body>
              </body>
            </body>
          </body>
        </body>
      </body>
    </body>
  </worldbody>

  <contact>
    <exclude body1="base_link" body2="shoulder_link"/>
  </contact>

  <actuator>
    <position name="shoulder_pan_joint" joint="shoulder_pan_joint" class="shoulder_servo"/>
    <position name="shoulder_lift_joint" joint="shoulder_lift_joint" class="shoulder_servo"/>
    <position name="elbow_joint" joint="elbow_joint" class="elbow_servo"/>
    <position name="wrist_1_joint" joint="wrist_1_joint" class="wrist_servo"/>
    <position name="wrist_2_joint" joint="wrist_2_joint" class="wrist_servo"/>
    <position name="wrist_3_joint" joint="wrist_3_joint" class="wrist_servo"/>
    <!-- 20 N at full vacuum: 45 kPa over the cup. -->
    <adhesion name="suction_cup" body="suction_cup" ctrlrange="0 1" gain="20"/>
  </actuator>

  <keyframe>
    <key name="home"
         qpos="0 -1.5707963268 1.5707963268 -1.5707963268 -1.5707963268 0"
         ctrl="0 -1.5707963268 1.5707963268 -1.5707963268 -1.5707963268 0 0"/>
  </keyframe>
</mujoco>
