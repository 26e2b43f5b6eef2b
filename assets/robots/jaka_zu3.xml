<!-- JAKA Zu 3 with a 9 cm wide parallel gripper. docs/robots.md says which figures are assumptions. -->
<mujoco model="jaka_zu3">
  <compiler angle="radian" autolimits="true"/>
  <!-- Euler, because only an explicit step lets the friction of a grasp be tuned so that it does not creep. -->
  <option timestep="0.008" integrator="Euler" cone="elliptic" impratio="10"/>

  <custom>
    <!-- rad/s: the limit of the vendor's MoveIt configuration. -->
    <numeric name="speed_limit" data="1.57 1.57 1.57 1.57 1.57 1.57"/>
    <!-- rad/s²: just under the controller's 720 deg/s². -->
    <numeric name="acceleration_limit" data="12 12 12 12 12 12"/>
  </custom>

  <default>
    <joint axis="0 0 1" actuatorgravcomp="true"/>
    <default class="visual">
      <geom type="cylinder" group="2" contype="0" conaffinity="0" density="0" material="shell"/>
    </default>
    <default class="collision">
      <geom type="capsule" group="3" density="0"/>
    </default>
    <!-- Every servo lags by kv / kp = 40 ms. Being equal, the lags delay a path without bending it.
         The armatures, geared rotors, keep kv * timestep / inertia at 1 or less, which Euler's method needs. -->
    <default class="shoulder">
      <joint armature="0.8" actuatorfrcrange="-54 54"/>
      <position kp="2500" kv="100"/>
    </default>
    <default class="elbow">
      <joint armature="0.4" actuatorfrcrange="-28 28"/>
      <position kp="1250" kv="50"/>
    </default>
    <default class="wrist">
      <joint armature="0.1" actuatorfrcrange="-9 9"/>
      <position kp="300" kv="12"/>
    </default>
    <default class="finger">
      <joint type="slide" range="-0.002 0.027" armature="0.5" actuatorgravcomp="false"/>
      <!-- A finger is a spring: closing on a 3 cm cube presses with 22 N. -->
      <position kp="1500" kv="40" ctrlrange="0 0.025" forcerange="-40 40"/>
    </default>
  </default>

  <asset>
    <material name="shell" rgba="0.86 0.87 0.89 1" specular="0.5" shininess="0.6"/>
    <material name="tube" rgba="0.68 0.7 0.73 1" specular="0.8" shininess="0.8"/>
    <material name="cap" rgba="0.8 0.07 0.1 1" specular="0.5" shininess="0.7"/>
    <material name="dark" rgba="0.13 0.13 0.15 1" specular="0.3" shininess="0.4"/>
    <material name="light_ring" rgba="0.2 0.85 0.5 1" emission="0.6"/>
  </asset>

  <worldbody>
    <body name="Link_0">
      <inertial pos="-0.0015666 0.0000173 0.05088" mass="0.92135" fullinertia="0.0012809 0.001294 0.0016539 0 -0.0000213 0"/>
      <geom class="collision" type="cylinder" size="0.0645" fromto="0 0 0 0 0 0.086"/>
      <geom class="visual" size="0.0645" fromto="0 0 0 0 0 0.014" material="dark"/>
      <geom class="visual" size="0.05" fromto="0 0 0.014 0 0 0.083"/>
      <geom class="visual" size="0.0478" fromto="0 0 0.083 0 0 0.089" material="dark"/>
      <body name="Link_1" pos="0 0 0.15055" gravcomp="1">
        <inertial pos="0 0.0039623 -0.0033438" mass="1.78079" fullinertia="0.0031779 0.0030155 0.0021633 0 0 -0.0000221"/>
        <joint name="joint_1" range="-6.28 6.28" class="shoulder"/>
        <geom class="collision" size="0.0532" fromto="0 0.0038 0.0146 0 0.003 -0.0209"/>
        <geom class="visual" size="0.0471" fromto="0 0 -0.062 0 0 0.047"/>
        <geom class="visual" type="ellipsoid" size="0.046 0.046 0.014" pos="0 0 0.047" material="cap"/>
        <geom class="visual" size="0.0465" fromto="0 0 0 0 0.052 0"/>
        <body name="Link_2" quat="0.707105482511 0.707108079859 0 0" gravcomp="1">
          <inertial pos="0.11439 0 -0.11395" mass="4.61649" fullinertia="0.006434 0.0550047 0.0529453 0 -0.0004085 0"/>
          <joint name="joint_2" range="-1.48 4.62" class="shoulder"/>
          <geom class="collision" size="0.0515" fromto="0.0028 0 -0.1304 0.0009 0 -0.0945"/>
          <geom class="collision" size="0.0421" fromto="0.1712 -0.0019 -0.1164 -0.0053 0.0014 -0.1187"/>
          <geom class="collision" size="0.0494" fromto="0.2449 0 -0.131 0.2449 -0.0014 -0.0924"/>
          <geom class="visual" size="0.0455" fromto="0 0 -0.05 0 0 -0.058" material="dark"/>
          <geom class="visual" size="0.0471" fromto="0 0 -0.058 0 0 -0.164"/>
          <geom class="visual" type="ellipsoid" size="0.046 0.046 0.014" pos="0 0 -0.164" material="cap"/>
          <geom class="visual" size="0.041" fromto="0 0 -0.116 0.066 0 -0.116"/>
          <geom class="visual" size="0.037" fromto="0.066 0 -0.116 0.188 0 -0.116" material="tube"/>
          <geom class="visual" size="0.04" fromto="0.188 0 -0.116 0.248 0 -0.116"/>
          <geom class="visual" size="0.0422" fromto="0.248 0 -0.074 0.248 0 -0.164"/>
          <geom class="visual" type="ellipsoid" size="0.041 0.041 0.013" pos="0.248 0 -0.164" material="cap"/>
          <body name="Link_3" pos="0.248 0 0" gravcomp="1">
            <inertial pos="0.13218 0.0000123 -0.0083734" mass="2.40975" fullinertia="0.0023959 0.0224922 0.0214916 0 -0.0003125 0"/>
            <joint name="joint_3" range="-3.05 3.05" class="elbow"/>
            <geom class="collision" size="0.0379" fromto="-0.0071 0.0014 -0.0208 0.1569 -0.0033 0.0052"/>
            <geom class="collision" size="0.041" fromto="0.2222 0 0.0145 0.2251 0 -0.0381"/>
            <geom class="visual" size="0.0395" fromto="0 0 -0.075 0 0 -0.067" material="dark"/>
            <geom class="visual" size="0.0405" fromto="0 0 -0.067 0 0 -0.008"/>
            <geom class="visual" type="sphere" size="0.0405" pos="0 0 -0.008"/>
            <geom class="visual" size="0.034" fromto="0 0 -0.005 0.058 0 -0.005"/>
            <geom class="visual" size="0.03" fromto="0.058 0 -0.005 0.178 0 -0.005" material="tube"/>
            <geom class="visual" size="0.033" fromto="0.178 0 -0.005 0.228 0 -0.005"/>
            <geom class="visual" size="0.035" fromto="0.228 0 -0.069 0.228 0 0.04"/>
            <geom class="visual" type="ellipsoid" size="0.034 0.034 0.011" pos="0.228 0 0.04" material="cap"/>
            <body name="Link_4" pos="0.228 0.000011925 -0.115" gravcomp="1">
              <inertial pos="0 -0.014052 0.0031614" mass="0.97982" fullinertia="0.0014812 0.0006551 0.0014251 0 0 -0.0000502"/>
              <joint name="joint_4" range="-1.48 4.62" class="wrist"/>
              <geom class="collision" size="0.0394" fromto="0 0.0141 0.0064 0 -0.0433 0.001"/>
              <geom class="visual" size="0.0335" fromto="0 0 0.04 0 0 0.047" material="dark"/>
              <geom class="visual" size="0.0345" fromto="0 0 0 0 0 0.04"/>
              <geom class="visual" size="0.035" fromto="0 -0.072 0 0 0.038 0"/>
              <geom class="visual" type="ellipsoid" size="0.034 0.011 0.034" pos="0 0.038 0" material="cap"/>
              <body name="Link_5" pos="0 -0.1175 0" quat="0.707105482511 0.707108079859 0 0" gravcomp="1">
                <inertial pos="0 0.0068655 -0.0029086" mass="1.094" fullinertia="0.0019995 0.0007155 0.0019428 0 0 -0.0000331"/>
                <joint name="joint_5" range="-6.28 6.28" class="wrist"/>
                <geom class="collision" size="0.0396" fromto="0 0.043 -0.0027 0 -0.0301 -0.0051"/>
                <geom class="visual" size="0.0335" fromto="0 0 -0.04 0 0 -0.047" material="dark"/>
                <geom class="visual" size="0.0345" fromto="0 0 0 0 0 -0.04"/>
                <geom class="visual" size="0.035" fromto="0 -0.053 0 0 0.072 0"/>
                <geom class="visual" type="ellipsoid" size="0.034 0.011 0.034" pos="0 -0.053 0" material="cap"/>
                <body name="Link_6" pos="0 0.1065 0" quat="0.707105482511 -0.707108079859 0 0" gravcomp="1">
                  <inertial pos="0.0000497 -0.0000297 -0.016372" mass="0.19926" diaginertia="0.0000713 0.0000721 0.0001155"/>
                  <joint name="joint_6" range="-6.28 6.28" class="wrist"/>
                  <site name="flange" group="4"/>
                  <!-- The flange and the gripper's motor in one shape. -->
                  <geom class="collision" size="0.032" fromto="0 0 -0.01 0 0 0.05"/>
                  <geom class="visual" size="0.0342" fromto="0 0 -0.035 0 0 -0.029" material="light_ring"/>
                  <geom class="visual" size="0.034" fromto="0 0 -0.029 0 0 0" material="tube"/>
                  <body name="gripper" gravcomp="1">
                    <inertial pos="0 0 0.06" mass="0.6" diaginertia="0.0007 0.001 0.0005"/>
                    <!-- The catch centre, 15 cm from the flange. The fingers close along x. -->
                    <site name="tool" pos="0 0 0.15" group="4"/>
                    <geom class="collision" type="box" size="0.045 0.018 0.0175" pos="0 0 0.0875"/>
                    <geom class="visual" size="0.031" fromto="0 0 0 0 0 0.01" material="dark"/>
                    <geom class="visual" type="box" size="0.027 0.017 0.03" pos="0 0 0.04" material="dark"/>
                    <geom class="visual" type="box" size="0.045 0.018 0.0135" pos="0 0 0.0835" material="dark"/>
                    <geom class="visual" type="box" size="0.044 0.009 0.004" pos="0 0 0.101" material="tube"/>
                    <body name="left_finger" pos="0 0 0.105" gravcomp="1">
                      <inertial pos="0.004 0 0.025" mass="0.03" diaginertia="0.00001 0.00001 0.000002"/>
                      <joint name="left_finger" class="finger" axis="1 0 0"/>
                      <geom class="collision" type="box" size="0.004 0.009 0.0275" pos="0.004 0 0.0275"/>
                      <geom class="visual" type="box" size="0.003 0.009 0.0275" pos="0.005 0 0.0275" material="tube"/>
                      <geom class="visual" type="box" size="0.001 0.009 0.014" pos="0.001 0 0.041" material="dark"/>
                    </body>
                    <body name="right_finger" pos="0 0 0.105" gravcomp="1">
                      <inertial pos="-0.004 0 0.025" mass="0.03" diaginertia="0.00001 0.00001 0.000002"/>
                      <joint name="right_finger" class="finger" axis="-1 0 0"/>
                      <geom class="collision" type="box" size="0.004 0.009 0.0275" pos="-0.004 0 0.0275"/>
                      <geom class="visual" type="box" size="0.003 0.009 0.0275" pos="-0.005 0 0.0275" material="tube"/>
                      <geom class="visual" type="box" size="0.001 0.009 0.014" pos="-0.001 0 0.041" material="dark"/>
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
    <exclude body1="Link_0" body2="Link_1"/>
    <exclude body1="left_finger" body2="right_finger"/>
  </contact>

  <actuator>
    <position name="joint_1" joint="joint_1" class="shoulder"/>
    <position name="joint_2" joint="joint_2" class="shoulder"/>
    <position name="joint_3" joint="joint_3" class="elbow"/>
    <position name="joint_4" joint="joint_4" class="wrist"/>
    <position name="joint_5" joint="joint_5" class="wrist"/>
    <position name="joint_6" joint="joint_6" class="wrist"/>
    <position name="left_finger" joint="left_finger" class="finger"/>
    <position name="right_finger" joint="right_finger" class="finger"/>
  </actuator>

  <keyframe>
    <key name="home" qpos="0 1.5707963268 -1.0471975512 1.0471975512 1.5707963268 0 0.025 0.025"
         ctrl="0 1.5707963268 -1.0471975512 1.0471975512 1.5707963268 0 0.025 0.025"/>
  </keyframe>
</mujoco>
