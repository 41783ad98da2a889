<?xml version="1.0"?>
<!--
  Six joints, with a spherical wrist of wide range, and 1 m from the shoulder to tool0. It stands
  straight up at zero. It models no real product.
-->
<robot name="arm6">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="housing"><color rgba="0.16 0.18 0.22 1"/></material>
  <material name="accent"><color rgba="0.05 0.48 0.78 1"/></material>
  <material name="steel"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="tip"><color rgba="0.96 0.55 0.10 1"/></material>

  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.08"/>
      <mass value="6"/>
      <inertia ixx="0.0263" ixy="0" ixz="0" iyy="0.0263" iyz="0" izz="0.0271"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.13" length="0.02"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.084"/>
      <geometry><cylinder radius="0.095" length="0.128"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.154"/>
      <geometry><cylinder radius="0.097" length="0.012"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.08"/>
      <geometry><cylinder radius="0.095" length="0.16"/></geometry>
    </collision>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0.16"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.14" upper="3.14" effort="300" velocity="4"/>
    <dynamics damping="0.4" friction="0.4"/>
  </joint>

  <link name="link1">
    <inertial>
      <origin xyz="0 0 0.11"/>
      <mass value="5"/>
      <inertia ixx="0.0282" ixy="0" ixz="0" iyy="0.0282" iyz="0" izz="0.016"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.09"/>
      <geometry><cylinder radius="0.08" length="0.18"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.18"/>
      <geometry><sphere radius="0.086"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.08" length="0.11"/></geometry>
    </collision>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.18"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.2" upper="2.2" effort="300" velocity="4"/>
    <dynamics damping="0.4" friction="0.4"/>
  </joint>

  <link name="link2">
    <inertial>
      <origin xyz="0 0 0.19"/>
      <mass value="5.5"/>
      <inertia ixx="0.12" ixy="0" ixz="0" iyy="0.12" iyz="0" izz="0.0099"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.08" length="0.185"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.058" length="0.197"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.22"/>
      <geometry><cylinder radius="0.056" length="0.44"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.44"/>
      <geometry><sphere radius="0.068"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.08"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.145"/>
      <geometry><cylinder radius="0.056" length="0.29"/></geometry>
    </collision>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0.44"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.6" upper="2.6" effort="150" velocity="5"/>
    <dynamics damping="0.25" friction="0.25"/>
  </joint>

  <link name="link3">
    <inertial>
      <origin xyz="0 0 0.05"/>
      <mass value="2.8"/>
      <inertia ixx="0.0115" ixy="0" ixz="0" iyy="0.0115" iyz="0" izz="0.00424"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.064" length="0.15"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.046" length="0.162"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.05" length="0.15"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.155"/>
      <geometry><cylinder radius="0.052" length="0.01"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.064"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.08"/>
      <geometry><cylinder radius="0.05" length="0.16"/></geometry>
    </collision>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0 0 0.16"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.29" upper="6.29" effort="50" velocity="8"/>
    <dynamics damping="0.06" friction="0.06"/>
  </joint>

  <link name="link4">
    <inertial>
      <origin xyz="0 0 0.13"/>
      <mass value="1.8"/>
      <inertia ixx="0.0117" ixy="0" ixz="0" iyy="0.0117" iyz="0" izz="0.00159"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.12"/>
      <geometry><cylinder radius="0.036" length="0.24"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.24"/>
      <geometry><sphere radius="0.046"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.06"/>
      <geometry><cylinder radius="0.036" length="0.12"/></geometry>
    </collision>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0 0 0.24"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.62" upper="2.62" effort="50" velocity="8"/>
    <dynamics damping="0.06" friction="0.06"/>
  </joint>

  <link name="link5">
    <inertial>
      <origin xyz="0 0 0.015"/>
      <mass value="1.1"/>
      <inertia ixx="0.00215" ixy="0" ixz="0" iyy="0.00215" iyz="0" izz="0.00166"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.043" length="0.1"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.031" length="0.112"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.03" length="0.06"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.065"/>
      <geometry><cylinder radius="0.032" length="0.01"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.043"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.035"/>
      <geometry><cylinder radius="0.03" length="0.07"/></geometry>
    </collision>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0 0 0.07"/>
    <axis xyz="0 0 1"/>
    <limit lower="-6.29" upper="6.29" effort="25" velocity="10"/>
    <dynamics damping="0.02" friction="0.02"/>
  </joint>

  <link name="link6">
    <inertial>
      <origin xyz="0 0 0.022"/>
      <mass value="0.5"/>
      <inertia ixx="0.0012" ixy="0" ixz="0" iyy="0.0012" iyz="0" izz="0.002"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.014"/>
      <geometry><cylinder radius="0.034" length="0.028"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.036" length="0.008"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.034"/>
      <geometry><cylinder radius="0.032" length="0.012"/></geometry>
      <material name="steel"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.0575"/>
      <geometry><cylinder radius="0.012" length="0.035"/></geometry>
      <material name="steel"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.082"/>
      <geometry><sphere radius="0.008"/></geometry>
      <material name="tip"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.02"/>
      <geometry><cylinder radius="0.034" length="0.04"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.065"/>
      <geometry><cylinder radius="0.012" length="0.05"/></geometry>
    </collision>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link6"/>
    <child link="tool0"/>
    <origin xyz="0 0 0.09"/>
  </joint>

  <link name="tool0"/>
</robot>
