<!-- Universal Robots UR5 (CB3) with a Robotiq FT300 and 2F-85. docs/robots.md says which figures are assumptions. -->
<mujoco model="ur5">
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.008" integrator="discrete" cone="elliptic" impratio="100"/>

  <custom>
    <!-- rad/s: the vendor's limits. -->
    <numeric name="speed_limit" data="3.141593 3.141593 3.141593 3.141593 3.141593 3.141593"/>
    <!-- The same per second: our assumption. -->
    <numeric name="acceleration_limit" data="10 10 10 10 10 10"/>
  </custom>

  <default>
    <joint axis="0 0 1" armature="0.3" actuatorgravcomp="true"/>
    <default class="visual">
      <geom type="cylinder" group="2" contype="0" conaffinity="0" density="0" material="shell"/>
    </default>
    <default class="collision">
      <geom type="capsule" group="3" density="0"/>
      <default class="pad">
        <geom condim="4" friction="1 0.005 0.0001"/>
      </default>
    </default>
    <default class="shoulder_servo">
      <position kp="60000" kv="1500"/>
    </default>
    <default class="wrist_servo">
      <position kp="8000" kv="160"/>
    </default>
    <default class="linkage">
      <joint axis="0 -1 0" armature="0.005" damping="0.3" actuatorgravcomp="false"/>
      <!-- 0 is open (85 mm) and 0.8 closed. The motor's 5 N m press each pad with about 45 N. -->
      <position kp="60" kv="1" ctrlrange="0 0.8"/>
    </default>
    <equality solref="0.002 1" solimp="0.99 0.999 0.001"/>
  </default>

  <asset>
    <material name="shell" rgba="0.47 0.49 0.52 1" specular="0.4" shininess="0.5"/>
    <material name="tube" rgba="0.8 0.82 0.85 1" specular="0.9" shininess="0.8"/>
    <material name="cap" rgba="0.53 0.73 0.89 1" specular="0.4" shininess="0.6"/>
    <material name="dark" rgba="0.13 0.13 0.15 1" specular="0.3" shininess="0.4"/>
    <material name="black" rgba="0.07 0.07 0.08 1" specular="0.4" shininess="0.5"/>
    <material name="robotiq_blue" rgba="0.05 0.5 0.85 1" specular="0.3" shininess="0.5"/>
  </asset>

  <worldbody>
    <body name="base_link">
      <inertial pos="0 0 0" mass="4" diaginertia="0.00443333 0.00443333 0.0072"/>
      <geom class="collision" type="cylinder" size="0.0736" fromto="0 0 0 0 0 0.024"/>
      <geom class="visual" size="0.0736" fromto="0 0 0 0 0 0.012" material="tube"/>
      <geom class="visual" size="0.064" fromto="0 0 0.012 0 0 0.019"/>
      <geom class="visual" size="0.058" fromto="0 0 0.019 0 0 0.025" material="dark"/>
      <geom class="visual" size="0.008" fromto="0 -0.06 0.011 0 -0.11 0.011" material="dark"/>
      <body name="shoulder_link" pos="0 0 0.089159" quat="0 0 0 1" gravcomp="1">
        <inertial pos="0 -0.00193 -0.02561" mass="3.7" diaginertia="0.0149724 0.0149724 0.0104063"/>
        <joint name="shoulder_pan_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-150 150"/>
        <geom class="collision" size="0.0666" fromto="-0.0002 -0.0105 0.01 -0.0002 -0.0079 -0.012"/>
        <geom class="visual" size="0.0595" fromto="0 0 -0.0652 0 0 0.0505"/>
        <geom class="visual" size="0.0577" fromto="0 0 0.0505 0 0 0.0615" material="cap"/>
        <geom class="visual" type="ellipsoid" size="0.0577 0.0577 0.007" pos="0 0 0.0615" material="cap"/>
        <geom class="visual" size="0.0585" fromto="0 0 0 0 -0.0675 0"/>
        <geom class="visual" size="0.0575" fromto="0 -0.0675 0 0 -0.0735 0" material="dark"/>
        <body name="upper_arm_link" quat="0.707106781 0.707106781 0 0" gravcomp="1">
          <inertial pos="-0.2125 0 0.11336" mass="8.393" diaginertia="0.0151074 0.133886 0.133886"/>
          <joint name="shoulder_lift_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-150 150"/>
          <geom class="collision" size="0.0655" fromto="-0.4253 0.0006 0.1328 -0.0004 0.0009 0.132"/>
          <geom class="visual" size="0.0595" fromto="0 0 0.0735 0 0 0.1864"/>
          <geom class="visual" size="0.0577" fromto="0 0 0.1864 0 0 0.1974" material="cap"/>
          <geom class="visual" type="ellipsoid" size="0.0577 0.0577 0.007" pos="0 0 0.1974" material="cap"/>
          <geom class="visual" size="0.047" fromto="0 0 0.136 -0.0815 0 0.136"/>
          <geom class="visual" size="0.045" fromto="-0.0815 0 0.136 -0.0875 0 0.136" material="dark"/>
          <geom class="visual" size="0.043" fromto="-0.0875 0 0.136 -0.339 0 0.136" material="tube"/>
          <geom class="visual" size="0.045" fromto="-0.339 0 0.136 -0.345 0 0.136" material="dark"/>
          <geom class="visual" size="0.047" fromto="-0.345 0 0.136 -0.425 0 0.136"/>
          <geom class="visual" size="0.058" fromto="-0.425 0 0.074 -0.425 0 0.1849"/>
          <geom class="visual" size="0.0563" fromto="-0.425 0 0.1849 -0.425 0 0.1959" material="cap"/>
          <geom class="visual" type="ellipsoid" size="0.0563 0.0563 0.007" pos="-0.425 0 0.1959" material="cap"/>
          <body name="forearm_link" pos="-0.425 0 0" gravcomp="1">
            <inertial pos="-0.24225 0 0.0265" mass="2.33" diaginertia="0.004095 0.0312168 0.0312168"/>
            <joint name="elbow_joint" range="-3.14159265 3.14159265" actuatorfrcrange="-150 150"/>
            <geom class="collision" size="0.0551" fromto="-0.0287 0.0007 0.0215 0.0077 -0.0075 0.0228"/>
            <geom class="collision" size="0.0378" fromto="-0.0925 0.0003 0.0157 -0.3298 0.0006 0.0168"/>
            <geom class="collision" size="0.0435" fromto="-0.3904 0.0003 0.032 -0.39 -0.0003 -0.0019"/>
            <geom class="visual" size="0.056" fromto="0 0 0.074 0 0 0.068" material="dark"/>
            <geom class="visual" size="0.057" fromto="0 0 0.068 0 0 0.0165"/>
            <geom class="visual" type="sphere" size="0.057" pos="0 0 0.0165"/>
            <geom class="visual" size="0.039" fromto="0 0 0.0165 -0.076 0 0.0165"/>
            <geom class="visual" size="0.037" fromto="-0.076 0 0.0165 -0.082 0 0.0165" material="dark"/>
            <geom class="visual" size="0.035" fromto="-0.082 0 0.0165 -0.32975 0 0.0165" material="tube"/>
            <geom class="visual" size="0.037" fromto="-0.32975 0 0.0165 -0.33575 0 0.0165" material="dark"/>
            <geom class="visual" size="0.038" fromto="-0.33575 0 0.0165 -0.39225 0 0.0165"/>
            <geom class="visual" size="0.0385" fromto="-0.39225 0 -0.0227 -0.39225 0 0.06065"/>
            <geom class="visual" size="0.0373" fromto="-0.39225 0 -0.0227 -0.39225 0 -0.0337" material="cap"/>
            <geom class="visual" type="ellipsoid" size="0.0373 0.0373 0.007" pos="-0.39225 0 -0.0337" material="cap"/>
            <body name="wrist_1_link" pos="-0.39225 0 0.10915" gravcomp="1">
              <inertial pos="0 -0.01634 -0.0018" mass="1.219" diaginertia="0.00201389 0.00201389 0.0021942"/>
              <joint name="wrist_1_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-28 28"/>
              <geom class="collision" size="0.0438" fromto="0.0003 -0.0117 -0.005 0.0002 0.0192 -0.0051"/>
              <geom class="visual" size="0.0365" fromto="0 0 -0.0485 0 0 -0.0425" material="dark"/>
              <geom class="visual" size="0.0375" fromto="0 0 -0.0425 0 0 0"/>
              <geom class="visual" size="0.0385" fromto="0 -0.04575 0 0 0.0392 0"/>
              <geom class="visual" size="0.0373" fromto="0 0.0392 0 0 0.0502 0" material="cap"/>
              <geom class="visual" type="ellipsoid" size="0.0373 0.007 0.0373" pos="0 0.0502 0" material="cap"/>
              <body name="wrist_2_link" pos="0 -0.09465 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                <inertial pos="0 0.01634 -0.0018" mass="1.219" diaginertia="0.00183104 0.00183104 0.0021942"/>
                <joint name="wrist_2_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-28 28"/>
                <geom class="collision" size="0.0438" fromto="0 -0.0192 -0.0052 -0.0002 0.0116 -0.0057"/>
                <geom class="visual" size="0.0365" fromto="0 0 -0.0489 0 0 -0.0429" material="dark"/>
                <geom class="visual" size="0.0375" fromto="0 0 -0.0429 0 0 0"/>
                <geom class="visual" size="0.0385" fromto="0 -0.0392 0 0 0.0478 0"/>
                <geom class="visual" size="0.0373" fromto="0 -0.0392 0 0 -0.0502 0" material="cap"/>
                <geom class="visual" type="ellipsoid" size="0.0373 0.007 0.0373" pos="0 -0.0502 0" material="cap"/>
                <body name="wrist_3_link" pos="0 0.0823 0" quat="0.707106781 -0.707106781 0 0" gravcomp="1">
                  <inertial pos="0 0 -0.001159" mass="0.1879" diaginertia="0.000080625 0.000080625 0.000132117"/>
                  <joint name="wrist_3_joint" range="-6.28318531 6.28318531" actuatorfrcrange="-28 28"/>
                  <site name="flange" group="4"/>
                  <geom class="collision" type="cylinder" size="0.0375" fromto="0 0 -0.0345 0 0 0"/>
                  <geom class="visual" size="0.0365" fromto="0 0 -0.0345 0 0 -0.0285" material="dark"/>
                  <geom class="visual" size="0.0375" fromto="0 0 -0.0285 0 0 0" material="tube"/>
                  <body name="ft300_mounting_plate" gravcomp="1">
                    <inertial pos="0 0 0.0585" mass="0.3" fullinertia="0.000262 0.000265 0.000219 0 0.000001 -0.000001"/>
                    <geom class="collision" type="cylinder" size="0.0375" fromto="0 0 0 0 0 0.0415"/>
                    <geom class="visual" size="0.0372" fromto="0 0 0 0 0 0.01" material="dark"/>
                    <geom class="visual" size="0.0375" fromto="0 0 0.01 0 0 0.016" material="robotiq_blue"/>
                    <geom class="visual" size="0.0372" fromto="0 0 0.016 0 0 0.036" material="dark"/>
                    <geom class="visual" size="0.036" fromto="0 0 0.036 0 0 0.0415" material="tube"/>
                    <!-- Mounted straight on the sensor, with no adapter plate and no turn. -->
                    <body name="robotiq_85_base_link" pos="0 0 0.0415" gravcomp="1">
                      <inertial pos="0 0.00002274 0.03232288" mass="0.66320197" fullinertia="0.000516178 0.000588022 0.000394628 0.000000029 0 -0.000000323"/>
                      <site name="ft300" quat="0.707106781 0 0 0.707106781" group="4"/>
                      <!-- Between the pads, which close along x and advance 13 mm as they do. -->
                      <site name="tool" pos="0 0 0.14" group="4"/>
                      <geom class="collision" type="box" size="0.0375 0.0375 0.0375" pos="0 0 0.0375"/>
                      <geom class="visual" size="0.0375" fromto="0 0 0 0 0 0.02" material="black"/>
                      <geom class="visual" type="box" size="0.028 0.03 0.023" pos="0 0 0.043" material="black"/>
                      <geom class="visual" size="0.012" fromto="0.0306 -0.03 0.0549 0.0306 0.03 0.0549" material="black"/>
                      <geom class="visual" size="0.012" fromto="-0.0306 -0.03 0.0549 -0.0306 0.03 0.0549" material="black"/>
                      <geom class="visual" type="box" size="0.018 0.013 0.0045" pos="0 0 0.0705" material="black"/>
                      <geom class="visual" type="box" size="0.018 0.0305 0.0035" pos="0 0 0.0355" material="robotiq_blue"/>
                      <body name="robotiq_85_left_knuckle_link" pos="0.03060114 0 0.05490452" gravcomp="1">
                        <inertial pos="0.01213197 0.0002 -0.00058647" mass="0.01384773" fullinertia="0.000000352 0.000002319 0.000002231 0 0.000000117 0"/>
                        <joint name="robotiq_85_left_knuckle_joint" class="linkage" range="0 0.8" actuatorfrcrange="-5 5"/>
                        <geom class="visual" type="box" size="0.006 0.008 0.0159" pos="0.0158 0 -0.0019" euler="0 1.691 0" material="tube"/>
                        <body name="robotiq_85_left_finger_link" pos="0.03152616 0 -0.00376347" gravcomp="1">
                          <inertial pos="0.00346899 -0.00079447 0.01867121" mass="0.04260377" fullinertia="0.000013858 0.000011832 0.000005197 0 -0.000002173 0"/>
                          <geom class="collision" size="0.011" fromto="0 0 0.004 0.003 0 0.042"/>
                          <geom class="visual" type="box" size="0.006 0.0135 0.0238" pos="0.0028 0 0.0236" euler="0 0.118 0" material="black"/>
                          <geom class="visual" size="0.0065" fromto="0 -0.0135 0 0 0.0135 0" material="black"/>
                          <geom class="visual" size="0.0028" fromto="0 -0.0142 0 0 0.0142 0" material="tube"/>
                          <body name="robotiq_85_left_finger_tip_link" pos="0.00563134 0 0.04718515" gravcomp="1">
                            <inertial pos="-0.01456706 -0.0008 0.01649701" mass="0.04268589" fullinertia="0.000010481 0.000011979 0.000004228 0 0.000003523 0"/>
                            <joint name="robotiq_85_left_finger_tip_joint" class="linkage" range="-0.8 0"/>
                            <geom class="pad" type="box" size="0.0064 0.011 0.01875" pos="-0.0189 0 0.03225"/>
                            <geom class="visual" size="0.0062" fromto="0 -0.0135 0 0 0.0135 0" material="black"/>
                            <geom class="visual" size="0.0028" fromto="0 -0.0142 0 0 0.0142 0" material="tube"/>
                            <geom class="visual" type="box" size="0.006 0.011 0.0112" pos="-0.0095 0 0.006" euler="0 -1.007 0" material="black"/>
                            <geom class="visual" type="box" size="0.00465 0.011 0.0215" pos="-0.01865 0 0.0295" material="black"/>
                            <geom class="visual" type="box" size="0.001 0.011 0.01875" pos="-0.0243 0 0.03225" material="shell"/>
                          </body>
                        </body>
                      </body>
                      <body name="robotiq_85_right_knuckle_link" pos="-0.03060114 0 0.05490452" gravcomp="1">
                        <inertial pos="-0.01213197 0.0002 -0.00058647" mass="0.01384773" fullinertia="0.000000352 0.000002319 0.000002231 0 -0.000000117 0"/>
                        <joint name="robotiq_85_right_knuckle_joint" class="linkage" range="-0.8 0"/>
                        <geom class="visual" type="box" size="0.006 0.008 0.0159" pos="-0.0158 0 -0.0019" euler="0 -1.691 0" material="tube"/>
                        <body name="robotiq_85_right_finger_link" pos="-0.03152616 0 -0.00376347" gravcomp="1">
                          <inertial pos="-0.00346899 -0.00000553 0.01867121" mass="0.04260377" fullinertia="0.000013858 0.000011832 0.000005197 0 0.000002173 0"/>
                          <geom class="collision" size="0.011" fromto="0 0 0.004 -0.003 0 0.042"/>
                          <geom class="visual" type="box" size="0.006 0.0135 0.0238" pos="-0.0028 0 0.0236" euler="0 -0.118 0" material="black"/>
                          <geom class="visual" size="0.0065" fromto="0 -0.0135 0 0 0.0135 0" material="black"/>
                          <geom class="visual" size="0.0028" fromto="0 -0.0142 0 0 0.0142 0" material="tube"/>
                          <body name="robotiq_85_right_finger_tip_link" pos="-0.00563134 0 0.04718515" gravcomp="1">
                            <inertial pos="0.01456706 0.00005 0.01649701" mass="0.04268589" fullinertia="0.000010481 0.000011979 0.000004228 0 -0.000003523 0"/>
                            <joint name="robotiq_85_right_finger_tip_joint" class="linkage" range="0 0.8"/>
                            <geom class="pad" type="box" size="0.0064 0.011 0.01875" pos="0.0189 0 0.03225"/>
                            <geom class="visual" size="0.0062" fromto="0 -0.0135 0 0 0.0135 0" material="black"/>
                            <geom class="visual" size="0.0028" fromto="0 -0.0142 0 0 0.0142 0" material="tube"/>
                            <geom class="visual" type="box" size="0.006 0.011 0.0112" pos="0.0095 0 0.006" euler="0 1.007 0" material="black"/>
                            <geom class="visual" type="box" size="0.00465 0.011 0.0215" pos="0.01865 0 0.0295" material="black"/>
                            <geom class="visual" type="box" size="0.001 0.011 0.01875" pos="0.0243 0 0.03225" material="shell"/>
                          </body>
                        </body>
                      </body>
                      <body name="robotiq_85_left_inner_knuckle_link" pos="0.0127 0 0.06142" gravcomp="1">
                        <inertial pos="0.01897699 0.00015001 0.02247101" mass="0.02969376" fullinertia="0.000009571 0.000008691 0.000008191 0 -0.000003934 0"/>
                        <joint name="robotiq_85_left_inner_knuckle_joint" class="linkage" range="0 0.8"/>
                        <geom class="visual" type="box" size="0.0045 0.0175 0.0286" pos="0.0186 0 0.0217" euler="0 0.709 0" material="black"/>
                        <geom class="visual" size="0.0055" fromto="0.0372 -0.0175 0.0434 0.0372 0.0175 0.0434" material="black"/>
                      </body>
                      <body name="robotiq_85_right_inner_knuckle_link" pos="-0.0127 0 0.06142" gravcomp="1">
                        <inertial pos="-0.01926824 0.00005001 0.02222178" mass="0.02969376" fullinertia="0.000009425 0.000008691 0.000008338 0 0.000003964 0"/>
                        <joint name="robotiq_85_right_inner_knuckle_joint" class="linkage" range="-0.8 0"/>
                        <geom class="visual" type="box" size="0.0045 0.0175 0.0286" pos="-0.0186 0 0.0217" euler="0 -0.709 0" material="black"/>
                        <geom class="visual" size="0.0055" fromto="-0.0372 -0.0175 0.0434 -0.0372 0.0175 0.0434" material="black"/>
                      </body>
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
    <exclude body1="robotiq_85_left_finger_tip_link" body2="robotiq_85_right_finger_tip_link"/>
  </contact>

  <equality>
    <!-- One motor keeps the pads parallel; the fingers do not wrap around an object. -->
    <joint joint1="robotiq_85_left_finger_tip_joint" joint2="robotiq_85_left_knuckle_joint" polycoef="0 -1 0 0 0"/>
    <joint joint1="robotiq_85_right_knuckle_joint" joint2="robotiq_85_left_knuckle_joint" polycoef="0 -1 0 0 0"/>
    <joint joint1="robotiq_85_right_finger_tip_joint" joint2="robotiq_85_left_knuckle_joint" polycoef="0 1 0 0 0"/>
    <joint joint1="robotiq_85_left_inner_knuckle_joint" joint2="robotiq_85_left_knuckle_joint" polycoef="0 1 0 0 0"/>
    <joint joint1="robotiq_85_right_inner_knuckle_joint" joint2="robotiq_85_left_knuckle_joint" polycoef="0 -1 0 0 0"/>
  </equality>

  <actuator>
    <position name="shoulder_pan_joint" joint="shoulder_pan_joint" class="shoulder_servo"/>
    <position name="shoulder_lift_joint" joint="shoulder_lift_joint" class="shoulder_servo"/>
    <position name="elbow_joint" joint="elbow_joint" class="shoulder_servo"/>
    <position name="wrist_1_joint" joint="wrist_1_joint" class="wrist_servo"/>
    <position name="wrist_2_joint" joint="wrist_2_joint" class="wrist_servo"/>
    <position name="wrist_3_joint" joint="wrist_3_joint" class="wrist_servo"/>
    <position name="robotiq_85_left_knuckle_joint" joint="robotiq_85_left_knuckle_joint" class="linkage"/>
  </actuator>

  <sensor>
    <!-- What the sensor exerts on the gripper, in the frame of the site. -->
    <force name="ft300_force" site="ft300"/>
    <torque name="ft300_torque" site="ft300"/>
  </sensor>

  <keyframe>
    <key name="home"
         qpos="0 -1.5707963268 1.5707963268 -1.5707963268 -1.5707963268 0 0 0 0 0 0 0"
         ctrl="0 -1.5707963268 1.5707963268 -1.5707963268 -1.5707963268 0 0"/>
  </keyframe>
</mujoco>
