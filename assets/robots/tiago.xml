<!-- PAL Robotics TIAGo with the Hey5 hand. docs/robots.md says which figures are assumptions. -->
<mujoco model="tiago">
  <compiler angle="radian" autolimits="true"/>
  <option timestep="0.008" integrator="discrete" cone="elliptic" impratio="100"/>

  <custom>
    <!-- m/s for the torso, then rad/s: the vendor's limits. -->
    <numeric name="speed_limit" data="0.07 1.95 1.95 2.35 2.35 1.95 1.76 1.76"/>
    <!-- The same per second: our assumption. -->
    <numeric name="acceleration_limit" data="0.5 4 4 4 4 4 4 4"/>
  </custom>

  <default>
    <joint axis="0 0 1" armature="0.15" actuatorgravcomp="true"/>
    <default class="visual">
      <geom type="cylinder" group="2" contype="0" conaffinity="0" density="0" material="shell"/>
    </default>
    <default class="collision">
      <geom type="capsule" group="3" density="0"/>
      <!-- The parts of the hand touch everything but each other. -->
      <default class="hand">
        <geom conaffinity="0" priority="1" solref="0.01 1" solimp="0.98 0.99 0.001" condim="4" friction="1 0.005 0.0001"/>
      </default>
    </default>
    <default class="shoulder_servo">
      <position kp="10000" kv="250"/>
    </default>
    <default class="wrist_servo">
      <position kp="2000" kv="40"/>
    </default>
    <default class="torso_servo">
      <position kp="500000" kv="12000"/>
    </default>
    <default class="head_servo">
      <position kp="200" kv="5"/>
    </default>
    <default class="suspension">
      <!-- Presses each wheel down with 100 N, so that it grips while the casters keep the base level. -->
      <joint type="slide" range="-0.005 0.005" stiffness="5000" springref="-0.02" damping="100" actuatorgravcomp="false"/>
    </default>
    <default class="wheel">
      <joint armature="0.1" damping="0.05" frictionloss="0.3"/>
      <velocity kv="100" ctrlrange="-10.152284 10.152284"/>
    </default>
    <default class="caster">
      <joint armature="0.0002" damping="0.002"/>
    </default>
    <default class="hand_motor">
      <joint armature="0.01" damping="0.1"/>
      <position kp="50" kv="1" inheritrange="1"/>
    </default>
    <default class="knuckle">
      <joint range="0 0.78539816" armature="0.001" damping="0.12" solreflimit="0.008 1" solimplimit="0.99 0.999 0.001" actuatorgravcomp="false"/>
    </default>
    <tendon stiffness="0.5" springlength="0"/>
  </default>

  <asset>
    <material name="shell" rgba="0.95 0.95 0.95 1" specular="0.4" shininess="0.6"/>
    <material name="grey" rgba="0.6 0.61 0.63 1" specular="0.4" shininess="0.5"/>
    <material name="dark" rgba="0.18 0.18 0.2 1" specular="0.3" shininess="0.4"/>
    <material name="orange" rgba="0.97 0.47 0.08 1" specular="0.3" shininess="0.5"/>
    <material name="visor" rgba="0.03 0.03 0.04 1" specular="0.9" shininess="0.9"/>
    <material name="eye" rgba="0.55 0.75 0.9 1" specular="0.9" shininess="0.9"/>
  </asset>

  <worldbody>
    <body name="base_footprint">
      <inertial pos="0.22414 0.00002 0.17681" mass="0.25821" fullinertia="0.000237192 0.000283351 0.000384971 0.000000061 -0.000000118 0.000000008"/>
      <freejoint name="base"/>
      <body name="base_link" pos="0 0 0.0985">
        <inertial pos="0.00179833 -0.00000459 -0.00047463" mass="28.57571" fullinertia="0.467026 0.493868 0.56005 0.0021886 0.00134645 -0.000665836"/>
        <geom class="collision" type="cylinder" size="0.269" fromto="0 0 -0.0735 0 0 0.2015"/>
        <geom class="visual" size="0.25" fromto="0 0 -0.0735 0 0 -0.055" material="dark"/>
        <geom class="visual" size="0.262" fromto="0 0 -0.055 0 0 -0.015"/>
        <geom class="visual" size="0.235" fromto="0 0 -0.015 0 0 0.03" material="dark"/>
        <geom class="visual" size="0.269" fromto="0 0 0.03 0 0 0.115"/>
        <geom class="visual" size="0.262" fromto="0 0 0.115 0 0 0.13" material="orange"/>
        <geom class="visual" size="0.255" fromto="0 0 0.13 0 0 0.188"/>
        <geom class="visual" size="0.24" fromto="0 0 0.188 0 0 0.2015" material="dark"/>
        <body name="suspension_right_link">
          <inertial pos="0 0 -0.02" mass="10" diaginertia="1 1 1"/>
          <joint name="suspension_right_joint" class="suspension"/>
          <body name="wheel_right_link" pos="0 -0.2022 0" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 -0.00207" mass="1.82362" fullinertia="0.00499743 0.00499742 0.0083924 0.000000045 -0.000000022 -0.000000002"/>
            <joint name="wheel_right_joint" class="wheel" actuatorfrcrange="-6 6"/>
            <geom class="collision" type="sphere" size="0.0985"/>
            <geom class="visual" size="0.0985" fromto="0 0 -0.02 0 0 0.02" material="dark"/>
            <geom class="visual" size="0.055" fromto="0 0 -0.021 0 0 0.021" material="grey"/>
          </body>
        </body>
        <body name="suspension_left_link">
          <inertial pos="0 0 -0.02" mass="10" diaginertia="1 1 1"/>
          <joint name="suspension_left_joint" class="suspension"/>
          <body name="wheel_left_link" pos="0 0.2022 0" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 0.00207" mass="1.82362" fullinertia="0.00499743 0.00499742 0.0083924 -0.000000045 -0.000000022 0.000000002"/>
            <joint name="wheel_left_joint" class="wheel" actuatorfrcrange="-6 6"/>
            <geom class="collision" type="sphere" size="0.0985"/>
            <geom class="visual" size="0.0985" fromto="0 0 -0.02 0 0 0.02" material="dark"/>
            <geom class="visual" size="0.055" fromto="0 0 -0.021 0 0 0.021" material="grey"/>
          </body>
        </body>
        <body name="caster_front_right_1_link" pos="0.1695 -0.102 -0.0335">
          <inertial pos="-0.00634599 0.00005347 -0.02037519" mass="0.05144761" fullinertia="0.00001513 0.00001309 0.00001198 -0.00000003 0.00000267 -0.00000005"/>
          <joint name="caster_front_right_1_joint" class="caster"/>
          <geom class="visual" type="box" size="0.016 0.014 0.02" pos="-0.008 0 -0.022" material="grey"/>
          <body name="caster_front_right_2_link" pos="-0.016 0 -0.04" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 0" mass="0.08855784" diaginertia="0.00001075 0.00001541 0.00001075"/>
            <joint name="caster_front_right_2_joint" class="caster"/>
            <geom class="collision" type="sphere" size="0.025"/>
            <geom class="visual" size="0.025" fromto="0 0 -0.009 0 0 0.009" material="dark"/>
          </body>
        </body>
        <body name="caster_front_left_1_link" pos="0.1695 0.102 -0.0335">
          <inertial pos="-0.00634599 0.00005347 -0.02037519" mass="0.05144761" fullinertia="0.00001513 0.00001309 0.00001198 -0.00000003 0.00000267 -0.00000005"/>
          <joint name="caster_front_left_1_joint" class="caster"/>
          <geom class="visual" type="box" size="0.016 0.014 0.02" pos="-0.008 0 -0.022" material="grey"/>
          <body name="caster_front_left_2_link" pos="-0.016 0 -0.04" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 0" mass="0.08855784" diaginertia="0.00001075 0.00001541 0.00001075"/>
            <joint name="caster_front_left_2_joint" class="caster"/>
            <geom class="collision" type="sphere" size="0.025"/>
            <geom class="visual" size="0.025" fromto="0 0 -0.009 0 0 0.009" material="dark"/>
          </body>
        </body>
        <body name="caster_back_right_1_link" pos="-0.1735 -0.102 -0.0335">
          <inertial pos="-0.00634599 0.00005347 -0.02037519" mass="0.05144761" fullinertia="0.00001513 0.00001309 0.00001198 -0.00000003 0.00000267 -0.00000005"/>
          <joint name="caster_back_right_1_joint" class="caster"/>
          <geom class="visual" type="box" size="0.016 0.014 0.02" pos="-0.008 0 -0.022" material="grey"/>
          <body name="caster_back_right_2_link" pos="-0.016 0 -0.04" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 0" mass="0.08855784" diaginertia="0.00001075 0.00001541 0.00001075"/>
            <joint name="caster_back_right_2_joint" class="caster"/>
            <geom class="collision" type="sphere" size="0.025"/>
            <geom class="visual" size="0.025" fromto="0 0 -0.009 0 0 0.009" material="dark"/>
          </body>
        </body>
        <body name="caster_back_left_1_link" pos="-0.1735 0.102 -0.0335">
          <inertial pos="-0.00634599 0.00005347 -0.02037519" mass="0.05144761" fullinertia="0.00001513 0.00001309 0.00001198 -0.00000003 0.00000267 -0.00000005"/>
          <joint name="caster_back_left_1_joint" class="caster"/>
          <geom class="visual" type="box" size="0.016 0.014 0.02" pos="-0.008 0 -0.022" material="grey"/>
          <body name="caster_back_left_2_link" pos="-0.016 0 -0.04" quat="0.707106781 -0.707106781 0 0">
            <inertial pos="0 0 0" mass="0.08855784" diaginertia="0.00001075 0.00001541 0.00001075"/>
            <joint name="caster_back_left_2_joint" class="caster"/>
            <geom class="collision" type="sphere" size="0.025"/>
            <geom class="visual" size="0.025" fromto="0 0 -0.009 0 0 0.009" material="dark"/>
          </body>
        </body>
        <body name="torso_fixed_link" pos="-0.062 0 0.193">
          <inertial pos="0.02435 -0.00464 0.159" mass="14.0136" fullinertia="0.383411 0.405773 0.076998 0.000364 -0.024389 -0.000782"/>
          <geom class="collision" type="box" size="0.115 0.115 0.276" pos="0 0 0.276"/>
          <geom class="visual" type="box" size="0.085 0.125 0.041" pos="0 0 0.049"/>
          <geom class="visual" type="box" size="0.125 0.085 0.041" pos="0 0 0.049"/>
          <geom class="visual" size="0.04" fromto="-0.085 -0.085 0.008 -0.085 -0.085 0.09"/>
          <geom class="visual" size="0.04" fromto="-0.085 0.085 0.008 -0.085 0.085 0.09"/>
          <geom class="visual" size="0.04" fromto="0.085 -0.085 0.008 0.085 -0.085 0.09"/>
          <geom class="visual" size="0.04" fromto="0.085 0.085 0.008 0.085 0.085 0.09"/>
          <geom class="visual" type="box" size="0.0625 0.105 0.231" pos="-0.0125 0 0.321" material="dark"/>
          <geom class="visual" type="box" size="0.0925 0.075 0.231" pos="-0.0125 0 0.321" material="dark"/>
          <geom class="visual" size="0.03" fromto="-0.075 -0.075 0.09 -0.075 -0.075 0.552" material="dark"/>
          <geom class="visual" size="0.03" fromto="-0.075 0.075 0.09 -0.075 0.075 0.552" material="dark"/>
          <geom class="visual" size="0.03" fromto="0.05 -0.075 0.09 0.05 -0.075 0.552" material="dark"/>
          <geom class="visual" size="0.03" fromto="0.05 0.075 0.09 0.05 0.075 0.552" material="dark"/>
          <body name="torso_lift_link" pos="0 0 0.597" gravcomp="1">
            <inertial pos="0.04361 -0.00116 -0.17334" mass="6.93198" fullinertia="0.24487 0.249269 0.090395 -0.001456 -0.009742 0.008281"/>
            <joint name="torso_lift_joint" type="slide" range="0 0.35" actuatorfrcrange="-2000 2000" armature="50" damping="1000"/>
            <geom class="collision" type="box" size="0.1265 0.14 0.2335" pos="-0.0365 0 -0.2335"/>
            <geom class="collision" type="box" size="0.075 0.14 0.0475" pos="0.165 0 -0.0475"/>
            <geom class="visual" type="box" size="0.0675 0.135 0.186" pos="-0.0275 0 -0.281"/>
            <geom class="visual" type="box" size="0.1225 0.08 0.186" pos="-0.0275 0 -0.281"/>
            <geom class="visual" size="0.055" fromto="-0.095 -0.08 -0.467 -0.095 -0.08 -0.095"/>
            <geom class="visual" size="0.055" fromto="-0.095 0.08 -0.467 -0.095 0.08 -0.095"/>
            <geom class="visual" size="0.055" fromto="0.04 -0.08 -0.467 0.04 -0.08 -0.095"/>
            <geom class="visual" size="0.055" fromto="0.04 0.08 -0.467 0.04 0.08 -0.095"/>
            <geom class="visual" type="box" size="0.1165 0.16 0.0405" pos="0.0385 0 -0.0545"/>
            <geom class="visual" type="box" size="0.2015 0.075 0.0405" pos="0.0385 0 -0.0545"/>
            <geom class="visual" size="0.085" fromto="-0.078 -0.075 -0.095 -0.078 -0.075 -0.014"/>
            <geom class="visual" size="0.085" fromto="-0.078 0.075 -0.095 -0.078 0.075 -0.014"/>
            <geom class="visual" size="0.085" fromto="0.155 -0.075 -0.095 0.155 -0.075 -0.014"/>
            <geom class="visual" size="0.085" fromto="0.155 0.075 -0.095 0.155 0.075 -0.014"/>
            <geom class="visual" type="box" size="0.1085 0.147 0.007" pos="0.0385 0 -0.007" material="dark"/>
            <geom class="visual" type="box" size="0.1885 0.067 0.007" pos="0.0385 0 -0.007" material="dark"/>
            <geom class="visual" size="0.08" fromto="-0.07 -0.067 -0.014 -0.07 -0.067 0" material="dark"/>
            <geom class="visual" size="0.08" fromto="-0.07 0.067 -0.014 -0.07 0.067 0" material="dark"/>
            <geom class="visual" size="0.08" fromto="0.147 -0.067 -0.014 0.147 -0.067 0" material="dark"/>
            <geom class="visual" size="0.08" fromto="0.147 0.067 -0.014 0.147 0.067 0" material="dark"/>
            <geom class="visual" type="box" size="0.0035 0.05 0.1725" pos="0.0935 0 -0.2675" material="dark"/>
            <geom class="visual" size="0.04" fromto="-0.028 -0.137 -0.2 -0.028 0.137 -0.2" material="orange"/>
            <geom class="visual" size="0.03" fromto="-0.028 -0.138 -0.2 -0.028 0.138 -0.2"/>
            <geom class="visual" size="0.05" fromto="0.155 0.014 -0.115 0.155 0.014 -0.095" material="dark"/>
            <body name="head_1_link" pos="0.182 0 0" gravcomp="1">
              <inertial pos="-0.00508 0.00237 0.07229" mass="0.6222" fullinertia="0.001192 0.001402 0.000889 -0.000007 0.000096 0.000004"/>
              <joint name="head_1_joint" range="-1.30899694 1.30899694" actuatorfrcrange="-5.197 5.197" armature="0.02" damping="0.5"/>
              <geom class="visual" size="0.045" fromto="0 0 0 0 0 0.014" material="orange"/>
              <geom class="visual" size="0.038" fromto="0 0 0.014 0 0 0.1" material="dark"/>
              <body name="head_2_link" pos="0.005 0 0.098" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                <inertial pos="0.05582738 0.06099871 0.00001585" mass="0.88693" fullinertia="0.00477062 0.00513368 0.00347598 0.000560916 0.000011942 0.000009326"/>
                <joint name="head_2_joint" range="-1.04719755 0.78539816" actuatorfrcrange="-2.77 2.77" armature="0.02" damping="0.5"/>
                <camera name="head" pos="0.0908 0.08 -0.022" xyaxes="0 0 1 0 1 0" fovy="49.5"/>
                <geom class="collision" type="box" size="0.0865 0.0825 0.13" pos="0.0025 0.0425 0"/>
                <geom class="visual" type="ellipsoid" size="0.088 0.085 0.118" pos="0 0.04 0"/>
                <geom class="visual" type="capsule" size="0.058" fromto="0.02 0.062 -0.072 0.02 0.062 0.072"/>
                <geom class="visual" type="capsule" size="0.038" fromto="0.05 0.068 -0.066 0.05 0.068 0.066" material="visor"/>
                <geom class="visual" type="ellipsoid" size="0.003 0.014 0.014" pos="0.0868 0.07 -0.05" material="eye"/>
                <geom class="visual" type="ellipsoid" size="0.003 0.014 0.014" pos="0.0868 0.07 0.05" material="eye"/>
                <geom class="visual" size="0.04" fromto="0 0.05 -0.126 0 0.05 0.126" material="dark"/>
                <geom class="visual" size="0.028" fromto="0 0.05 -0.132 0 0.05 0.132" material="orange"/>
              </body>
            </body>
            <body name="arm_1_link" pos="0.15505 0.014 -0.151" quat="0.707106781 0 0 -0.707106781" gravcomp="1">
              <!-- The source's smallest principal moment is raised until the inertia is physical. -->
              <inertial pos="0.061191 -0.022397 -0.012835" mass="1.563428" fullinertia="0.00269056 0.00616272 0.00671258 -0.00172687 -0.00115861 0.00051023"/>
              <joint name="arm_1_joint" range="0 2.74889357" actuatorfrcrange="-43 43"/>
              <geom class="collision" size="0.0529" fromto="0.1277 0.0413 -0.0306 0.0064 -0.0031 -0.0079"/>
              <geom class="visual" size="0.0515" fromto="0 0 -0.05 0 0 0.038"/>
              <geom class="visual" size="0.0525" fromto="0 0 0.02 0 0 0.028" material="orange"/>
              <geom class="visual" type="capsule" size="0.043" fromto="0 0 -0.012 0.12 0.04 -0.031"/>
              <geom class="visual" size="0.0515" fromto="0.125 0.025 -0.031 0.125 0.0845 -0.031"/>
              <geom class="visual" size="0.034" fromto="0.125 0.0845 -0.031 0.125 0.0875 -0.031" material="orange"/>
              <body name="arm_2_link" pos="0.125 0.0195 -0.031" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                <inertial pos="0.030432 0.000229 -0.005942" mass="1.800397" fullinertia="0.001809 0.004333 0.004341 0.000015 0.000254 0.000014"/>
                <joint name="arm_2_joint" range="-1.57079633 1.09083078" actuatorfrcrange="-43 43"/>
                <geom class="collision" size="0.0563" fromto="-0.0006 -0.0001 0.0079 0.036 0.0002 0.0001"/>
                <geom class="visual" size="0.05" fromto="0 0 -0.006 0 0 0.056" material="dark"/>
                <geom class="visual" size="0.034" fromto="0 0 0.056 0 0 0.059" material="orange"/>
                <geom class="visual" size="0.047" fromto="0 0 0 0.0815 0 0" material="dark"/>
                <body name="arm_3_link" pos="0.0895 0 -0.0015" quat="0.5 -0.5 -0.5 0.5" gravcomp="1">
                  <inertial pos="0.007418 -0.004361 -0.134194" mass="1.8" fullinertia="0.019541 0.019936 0.002864 -0.000105 -0.001717 0.000852"/>
                  <joint name="arm_3_joint" range="-3.53429174 1.57079633" actuatorfrcrange="-26 26"/>
                  <geom class="collision" size="0.0578" fromto="-0.0173 0.0064 -0.2208 -0.0032 0.0028 -0.04"/>
                  <geom class="visual" size="0.0485" fromto="0 0 0.009 0 0 -0.004" material="orange"/>
                  <geom class="visual" size="0.048" fromto="0 0 -0.004 0 0 -0.12"/>
                  <geom class="visual" type="capsule" size="0.046" fromto="0 0 -0.11 -0.018 0.012 -0.205"/>
                  <geom class="visual" size="0.051" fromto="-0.02 -0.003 -0.222 -0.02 0.058 -0.222"/>
                  <geom class="visual" size="0.034" fromto="-0.02 0.058 -0.222 -0.02 0.061 -0.222" material="orange"/>
                  <body name="arm_4_link" pos="-0.02 -0.027 -0.222" quat="0.5 -0.5 -0.5 -0.5" gravcomp="1">
                    <inertial pos="-0.095658 0.014666 0.018133" mass="1.432697" fullinertia="0.00204 0.008424 0.008686 0.000725 -0.00115 -0.000204"/>
                    <joint name="arm_4_joint" range="-0.39269908 2.35619449" actuatorfrcrange="-26 26"/>
                    <geom class="collision" size="0.0579" fromto="-0.1429 0.0178 0.0243 -0.0012 0.0023 0.0206"/>
                    <geom class="visual" size="0.05" fromto="0 0 -0.028 0 0 0.024" material="dark"/>
                    <geom class="visual" size="0.034" fromto="0 0 -0.031 0 0 -0.028" material="grey"/>
                    <geom class="visual" type="capsule" size="0.042" fromto="-0.01 0.002 0.012 -0.09 0.02 0.027" material="dark"/>
                    <geom class="visual" size="0.049" fromto="-0.075 0.02 0.027 -0.172 0.02 0.027"/>
                    <body name="arm_5_link" pos="-0.162 0.02 0.027" quat="0.707106781 0 -0.707106781 0" gravcomp="1">
                      <inertial pos="0.001078 -0.000151 -0.077173" mass="1.655819" fullinertia="0.006138 0.00564 0.001797 -0.000004 0.000156 0.000022"/>
                      <joint name="arm_5_joint" range="-2.0943951 2.0943951" actuatorfrcrange="-3 3" armature="0.05"/>
                      <geom class="collision" size="0.0585" fromto="-0.0019 -0.0122 0.0613 0.0002 0.0128 0.0609"/>
                      <geom class="collision" size="0.0523" fromto="-0.0013 -0.0087 0.1357 -0.0008 0.0079 0.1359"/>
                      <geom class="visual" size="0.0505" fromto="0 0 0.01 0 0 0.02" material="orange"/>
                      <geom class="visual" size="0.054" fromto="0 0 0.02 0 0 0.09"/>
                      <geom class="visual" type="ellipsoid" size="0.054 0.054 0.035" pos="0 0 0.09"/>
                      <geom class="visual" type="capsule" size="0.022" fromto="0 0.036 0.08 0 0.03 0.15"/>
                      <geom class="visual" type="capsule" size="0.022" fromto="0 -0.036 0.08 0 -0.03 0.15"/>
                      <body name="arm_6_link" pos="0 0 0.15" quat="0.5 -0.5 -0.5 -0.5" gravcomp="1">
                        <inertial pos="-0.000153 -0.003122 0.000183" mass="0.370063" fullinertia="0.000215 0.00017 0.000174 0 0 0.000002"/>
                        <joint name="arm_6_joint" range="-1.41371669 1.41371669" actuatorfrcrange="-6.6 6.6" armature="0.05"/>
                        <geom class="collision" size="0.0307" fromto="0.0212 -0.0023 0 -0.0134 0.0021 0"/>
                        <geom class="visual" type="sphere" size="0.037" material="dark"/>
                        <body name="arm_7_link" quat="0.5 0.5 0.5 0.5" gravcomp="1">
                          <inertial pos="0.00000438 -0.00000132 0.02774965" mass="0.534352" fullinertia="0.000699931 0.000670931 0.000062 0 0.000000083 -0.000000025"/>
                          <joint name="arm_7_joint" range="-2.0943951 2.0943951" actuatorfrcrange="-6.6 6.6" armature="0.05"/>
                          <site name="flange" pos="0 0 0.046" quat="0.5 -0.5 -0.5 -0.5" group="4"/>
                          <geom class="collision" type="cylinder" size="0.025" fromto="0 0 0.03 0 0 0.0666"/>
                          <geom class="visual" size="0.027" fromto="0 0 0.02 0 0 0.046" material="dark"/>
                          <geom class="visual" size="0.0225" fromto="0 0 0.046 0 0 0.0617" material="grey"/>
                          <geom class="visual" size="0.025" fromto="0 0 0.0617 0 0 0.0715" material="dark"/>
                          <body name="hand_palm_link" pos="0 0 0.066575" quat="0.5 -0.5 -0.5 -0.5" gravcomp="1">
                            <inertial pos="0.0641 -0.0022 0.0021" mass="0.4" fullinertia="0.0003051 0.00081192 0.000655851 0.000005037 0.000015302 0.000007622"/>
                            <site name="hand_grasping_frame" pos="0.13 0.02 0" group="4"/>
                            <!-- 15 mm nearer the fingertips, where the hand closes around an object. z leaves the palm. -->
                            <site name="tool" pos="0.145 0.02 0" xyaxes="1 0 0 0 0 -1" group="4"/>
                            <geom class="hand" type="box" size="0.04 0.02575 0.0425" pos="0.04 -0.00775 0.0025"/>
                            <geom class="hand" type="box" size="0.025 0.017 0.04" pos="0.105 -0.001 0"/>
                            <geom class="visual" size="0.03" fromto="0 0 0 0.025 0 0" material="dark"/>
                            <geom class="visual" type="ellipsoid" size="0.062 0.028 0.046" pos="0.066 -0.006 0.003"/>
                            <geom class="visual" type="box" size="0.034 0.014 0.033" pos="0.084 0.002 0.001" material="dark"/>
                            <geom class="visual" type="capsule" size="0.013" fromto="0.115 0.002 -0.03 0.128 0.002 0.005" material="dark"/>
                            <geom class="visual" type="capsule" size="0.013" fromto="0.128 0.002 0.005 0.12 0.002 0.028" material="dark"/>
                            <body name="hand_thumb_link" gravcomp="1">
                              <inertial pos="0 0 0" mass="0.05" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_thumb_joint" class="hand_motor" range="-2.61799388 6.28318531" actuatorfrcrange="-2 2"/>
                            </body>
                            <body name="hand_index_link" gravcomp="1">
                              <inertial pos="0 0 0" mass="0.05" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_index_joint" class="hand_motor" range="-3.05432619 6.80678408" actuatorfrcrange="-2 2"/>
                            </body>
                            <body name="hand_mrl_link" gravcomp="1">
                              <inertial pos="0 0 0" mass="0.05" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_mrl_joint" class="hand_motor" range="-2.53072742 9.25024504" actuatorfrcrange="-2 2"/>
                            </body>
                            <body name="hand_thumb_abd_link" pos="0.0901 0.0134 0.038" quat="0.843391446 0 -0.537299608 0" gravcomp="1">
                              <inertial pos="-0.0132 0.0037 -0.0017" mass="0.014" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_thumb_abd_joint" class="knuckle" range="0 1.57079633"/>
                              <geom class="hand" size="0.0088" fromto="0.0002 0.0027 -0.0061 0.0226 0.0038 0.0001"/>
                              <geom class="visual" type="capsule" size="0.0086" fromto="0.0002 0.0027 -0.0061 0.0226 0.0038 0.0001" material="dark"/>
                              <body name="hand_thumb_virtual_1_link" pos="0.0225 0.003 0" quat="0.840755644 -0.541414764 0 0" gravcomp="1">
                                <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                <joint name="hand_thumb_virtual_1_joint" class="knuckle"/>
                                <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                <body name="hand_thumb_flex_1_link" pos="0.013 0 0" gravcomp="1">
                                  <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                  <joint name="hand_thumb_flex_1_joint" class="knuckle"/>
                                  <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                  <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                  <body name="hand_thumb_virtual_2_link" pos="0.009 0 0" gravcomp="1">
                                    <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                    <joint name="hand_thumb_virtual_2_joint" class="knuckle"/>
                                    <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                    <body name="hand_thumb_flex_2_link" pos="0.013 0 0" gravcomp="1">
                                      <inertial pos="0.0096 0.003 0" mass="0.015" diaginertia="0.001 0.001 0.001"/>
                                      <joint name="hand_thumb_flex_2_joint" class="knuckle"/>
                                      <geom class="hand" size="0.0096" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001"/>
                                      <geom class="visual" type="capsule" size="0.0086" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001" material="grey"/>
                                    </body>
                                  </body>
                                </body>
                              </body>
                            </body>
                            <body name="hand_index_abd_link" pos="0.1265 0.0042 0.0265" quat="0.683012702 -0.683012702 -0.183012702 -0.183012702" gravcomp="1">
                              <inertial pos="-0.0018 0 0.0028" mass="0.018" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_index_abd_joint" class="knuckle" range="-0.52359878 0.52359878"/>
                              <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 0.0001 0.0016 0 0.0014" material="dark"/>
                              <body name="hand_index_virtual_1_link" pos="0.009 0 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                                <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                <joint name="hand_index_virtual_1_joint" class="knuckle"/>
                                <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                <body name="hand_index_flex_1_link" pos="0.013 0 0" gravcomp="1">
                                  <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                  <joint name="hand_index_flex_1_joint" class="knuckle"/>
                                  <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                  <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                  <body name="hand_index_virtual_2_link" pos="0.009 0 0" gravcomp="1">
                                    <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                    <joint name="hand_index_virtual_2_joint" class="knuckle"/>
                                    <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                    <body name="hand_index_flex_2_link" pos="0.013 0 0" gravcomp="1">
                                      <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                      <joint name="hand_index_flex_2_joint" class="knuckle"/>
                                      <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                      <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                      <body name="hand_index_virtual_3_link" pos="0.009 0 0" gravcomp="1">
                                        <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                        <joint name="hand_index_virtual_3_joint" class="knuckle" stiffness="2"/>
                                        <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                        <body name="hand_index_flex_3_link" pos="0.013 0 0" gravcomp="1">
                                          <inertial pos="0.0096 0.003 0" mass="0.015" diaginertia="0.001 0.001 0.001"/>
                                          <joint name="hand_index_flex_3_joint" class="knuckle"/>
                                          <geom class="hand" size="0.0096" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001"/>
                                          <geom class="visual" type="capsule" size="0.0086" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001" material="grey"/>
                                        </body>
                                      </body>
                                    </body>
                                  </body>
                                </body>
                              </body>
                            </body>
                            <body name="hand_middle_abd_link" pos="0.1335 0.0042 0.007" quat="0.707106781 -0.707106781 0 0" gravcomp="1">
                              <inertial pos="-0.0018 0 0.0028" mass="0.018" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_middle_abd_joint" class="knuckle" range="-0.52359878 0.52359878" stiffness="2"/>
                              <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 0.0001 0.0016 0 0.0014" material="dark"/>
                              <body name="hand_middle_virtual_1_link" pos="0.009 0 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                                <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                <joint name="hand_middle_virtual_1_joint" class="knuckle"/>
                                <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                <body name="hand_middle_flex_1_link" pos="0.013 0 0" gravcomp="1">
                                  <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                  <joint name="hand_middle_flex_1_joint" class="knuckle"/>
                                  <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                  <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                  <body name="hand_middle_virtual_2_link" pos="0.009 0 0" gravcomp="1">
                                    <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                    <joint name="hand_middle_virtual_2_joint" class="knuckle"/>
                                    <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                    <body name="hand_middle_flex_2_link" pos="0.013 0 0" gravcomp="1">
                                      <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                      <joint name="hand_middle_flex_2_joint" class="knuckle"/>
                                      <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                      <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                      <body name="hand_middle_virtual_3_link" pos="0.009 0 0" gravcomp="1">
                                        <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                        <joint name="hand_middle_virtual_3_joint" class="knuckle" stiffness="2"/>
                                        <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                        <body name="hand_middle_flex_3_link" pos="0.013 0 0" gravcomp="1">
                                          <inertial pos="0.0096 0.003 0" mass="0.015" diaginertia="0.001 0.001 0.001"/>
                                          <joint name="hand_middle_flex_3_joint" class="knuckle"/>
                                          <geom class="hand" size="0.0096" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001"/>
                                          <geom class="visual" type="capsule" size="0.0086" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001" material="grey"/>
                                        </body>
                                      </body>
                                    </body>
                                  </body>
                                </body>
                              </body>
                            </body>
                            <body name="hand_ring_abd_link" pos="0.1265 0.0042 -0.0125" quat="0.701057385 -0.701057385 0.092295956 0.092295956" gravcomp="1">
                              <inertial pos="-0.0018 0 0.0028" mass="0.018" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_ring_abd_joint" class="knuckle" range="-0.52359878 0.52359878" stiffness="2"/>
                              <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 0.0001 0.0016 0 0.0014" material="dark"/>
                              <body name="hand_ring_virtual_1_link" pos="0.009 0 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                                <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                <joint name="hand_ring_virtual_1_joint" class="knuckle"/>
                                <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                <body name="hand_ring_flex_1_link" pos="0.013 0 0" gravcomp="1">
                                  <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                  <joint name="hand_ring_flex_1_joint" class="knuckle"/>
                                  <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                  <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                  <body name="hand_ring_virtual_2_link" pos="0.009 0 0" gravcomp="1">
                                    <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                    <joint name="hand_ring_virtual_2_joint" class="knuckle"/>
                                    <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                    <body name="hand_ring_flex_2_link" pos="0.013 0 0" gravcomp="1">
                                      <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                      <joint name="hand_ring_flex_2_joint" class="knuckle"/>
                                      <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                      <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                      <body name="hand_ring_virtual_3_link" pos="0.009 0 0" gravcomp="1">
                                        <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                        <joint name="hand_ring_virtual_3_joint" class="knuckle" stiffness="2"/>
                                        <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                        <body name="hand_ring_flex_3_link" pos="0.013 0 0" gravcomp="1">
                                          <inertial pos="0.0096 0.003 0" mass="0.015" diaginertia="0.001 0.001 0.001"/>
                                          <joint name="hand_ring_flex_3_joint" class="knuckle"/>
                                          <geom class="hand" size="0.0096" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001"/>
                                          <geom class="visual" type="capsule" size="0.0086" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001" material="grey"/>
                                        </body>
                                      </body>
                                    </body>
                                  </body>
                                </body>
                              </body>
                            </body>
                            <body name="hand_little_abd_link" pos="0.1165 0.0042 -0.032" quat="0.683012702 -0.683012702 0.183012702 0.183012702" gravcomp="1">
                              <inertial pos="-0.0018 0 0.0028" mass="0.018" diaginertia="0.001 0.001 0.001"/>
                              <joint name="hand_little_abd_joint" class="knuckle" range="-0.52359878 0.52359878" stiffness="2"/>
                              <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 0.0001 0.0016 0 0.0014" material="dark"/>
                              <body name="hand_little_virtual_1_link" pos="0.009 0 0" quat="0.707106781 0.707106781 0 0" gravcomp="1">
                                <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                <joint name="hand_little_virtual_1_joint" class="knuckle"/>
                                <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                <body name="hand_little_flex_1_link" pos="0.013 0 0" gravcomp="1">
                                  <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                  <joint name="hand_little_flex_1_joint" class="knuckle"/>
                                  <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                  <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                  <body name="hand_little_virtual_2_link" pos="0.009 0 0" gravcomp="1">
                                    <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                    <joint name="hand_little_virtual_2_joint" class="knuckle"/>
                                    <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                    <body name="hand_little_flex_2_link" pos="0.013 0 0" gravcomp="1">
                                      <inertial pos="0.0047 0.0031 0" mass="0.009" diaginertia="0.001 0.001 0.001"/>
                                      <joint name="hand_little_flex_2_joint" class="knuckle"/>
                                      <geom class="hand" size="0.0094" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0"/>
                                      <geom class="visual" type="capsule" size="0.0086" fromto="0.0081 0.0001 -0.0001 0.0016 0.0014 0" material="dark"/>
                                      <body name="hand_little_virtual_3_link" pos="0.009 0 0" gravcomp="1">
                                        <inertial pos="0.0065 0 0" mass="0.01" diaginertia="0.001 0.001 0.001"/>
                                        <joint name="hand_little_virtual_3_joint" class="knuckle" stiffness="2"/>
                                        <geom class="visual" type="capsule" size="0.006" fromto="0 0 0 0.013 0 0" material="grey"/>
                                        <body name="hand_little_flex_3_link" pos="0.013 0 0" gravcomp="1">
                                          <inertial pos="0.0096 0.003 0" mass="0.015" diaginertia="0.001 0.001 0.001"/>
                                          <joint name="hand_little_flex_3_joint" class="knuckle"/>
                                          <geom class="hand" size="0.0096" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001"/>
                                          <geom class="visual" type="capsule" size="0.0086" fromto="0.0157 0.0017 -0.0001 0.0018 0.0012 -0.0001" material="grey"/>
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
    <exclude body1="base_link" body2="wheel_left_link"/>
    <exclude body1="base_link" body2="wheel_right_link"/>
    <exclude body1="base_link" body2="caster_front_right_2_link"/>
    <exclude body1="base_link" body2="caster_front_left_2_link"/>
    <exclude body1="base_link" body2="caster_back_right_2_link"/>
    <exclude body1="base_link" body2="caster_back_left_2_link"/>
    <exclude body1="torso_fixed_link" body2="torso_lift_link"/>
    <exclude body1="torso_fixed_link" body2="arm_1_link"/>
    <exclude body1="torso_lift_link" body2="head_2_link"/>
    <exclude body1="arm_1_link" body2="arm_3_link"/>
    <exclude body1="arm_5_link" body2="arm_7_link"/>
  </contact>

  <tendon>
    <!-- Each spring pulls a finger joint towards its motor's angle over the vendor's divisor, so fingers wrap. -->
    <fixed><joint joint="hand_thumb_abd_joint" coef="1"/><joint joint="hand_thumb_joint" coef="-0.5"/></fixed>
    <fixed><joint joint="hand_thumb_flex_1_joint" coef="1"/><joint joint="hand_thumb_joint" coef="-0.4"/></fixed>
    <fixed><joint joint="hand_thumb_virtual_1_joint" coef="1"/><joint joint="hand_thumb_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_thumb_flex_2_joint" coef="1"/><joint joint="hand_thumb_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_thumb_virtual_2_joint" coef="1"/><joint joint="hand_thumb_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_index_abd_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.2"/></fixed>
    <fixed><joint joint="hand_index_flex_1_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.4"/></fixed>
    <fixed><joint joint="hand_index_virtual_1_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_index_flex_2_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_index_virtual_2_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_index_flex_3_joint" coef="1"/><joint joint="hand_index_joint" coef="-0.25"/></fixed>
    <fixed><joint joint="hand_middle_flex_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.4"/></fixed>
    <fixed><joint joint="hand_middle_virtual_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_middle_flex_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_middle_virtual_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_middle_flex_3_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.25"/></fixed>
    <fixed><joint joint="hand_ring_flex_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.4"/></fixed>
    <fixed><joint joint="hand_ring_virtual_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_ring_flex_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_ring_virtual_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_ring_flex_3_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.25"/></fixed>
    <fixed><joint joint="hand_little_flex_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.4"/></fixed>
    <fixed><joint joint="hand_little_virtual_1_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.333333"/></fixed>
    <fixed><joint joint="hand_little_flex_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_little_virtual_2_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.285714"/></fixed>
    <fixed><joint joint="hand_little_flex_3_joint" coef="1"/><joint joint="hand_mrl_joint" coef="-0.25"/></fixed>
  </tendon>

  <actuator>
    <position name="torso_lift_joint" joint="torso_lift_joint" class="torso_servo"/>
    <position name="arm_1_joint" joint="arm_1_joint" class="shoulder_servo"/>
    <position name="arm_2_joint" joint="arm_2_joint" class="shoulder_servo"/>
    <position name="arm_3_joint" joint="arm_3_joint" class="shoulder_servo"/>
    <position name="arm_4_joint" joint="arm_4_joint" class="shoulder_servo"/>
    <position name="arm_5_joint" joint="arm_5_joint" class="wrist_servo"/>
    <position name="arm_6_joint" joint="arm_6_joint" class="wrist_servo"/>
    <position name="arm_7_joint" joint="arm_7_joint" class="wrist_servo"/>
    <position name="hand_thumb_joint" joint="hand_thumb_joint" class="hand_motor"/>
    <position name="hand_index_joint" joint="hand_index_joint" class="hand_motor"/>
    <position name="hand_mrl_joint" joint="hand_mrl_joint" class="hand_motor"/>
    <position name="head_1_joint" joint="head_1_joint" class="head_servo"/>
    <position name="head_2_joint" joint="head_2_joint" class="head_servo"/>
    <velocity name="wheel_left_joint" joint="wheel_left_joint" class="wheel"/>
    <velocity name="wheel_right_joint" joint="wheel_right_joint" class="wheel"/>
  </actuator>

  <keyframe>
    <key name="home"
         qpos="0 0 0 1 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0.15 0 0 0.2 -1.34 -0.2 1.94 -1.57 1.37 0 0 0 0 0 0 0 0 0 0 0
               0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0 0"
         ctrl="0.15 0.2 -1.34 -0.2 1.94 -1.57 1.37 0 0 0 0 0 0 0 0"/>
  </keyframe>
</mujoco>
