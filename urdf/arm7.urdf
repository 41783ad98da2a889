<?xml version="1.0"?>
<!--
  The default robot: seven joints, with a spherical shoulder and wrist, and 0.9 m from the shoulder
  to tool0. It stands straight up at zero. The wrist links' inertias include their motors' rotors,
  as felt through the gears. It models no real product.
-->
<robot name="arm7">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="housing"><color rgba="0.16 0.18 0.22 1"/></material>
  <material name="accent"><color rgba="0.05 0.48 0.78 1"/></material>
  <material name="steel"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="tip"><color rgba="0.96 0.55 0.10 1"/></material>

  <link name="base_link">
    <inertial>
      <origin xyz="0 0 0.075"/>
      <mass value="4"/>
      <inertia ixx="0.0139" ixy="0" ixz="0" iyy="0.0139" iyz="0" izz="0.0128"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.01"/>
      <geometry><cylinder radius="0.115" length="0.02"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.079"/>
      <geometry><cylinder radius="0.08" length="0.118"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.144"/>
      <geometry><cylinder radius="0.082" length="0.012"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.075"/>
      <geometry><cylinder radius="0.08" length="0.15"/></geometry>
    </collision>
  </link>

  <joint name="joint1" type="revolute">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0.15"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="120" velocity="2.6"/>
    <dynamics damping="0.5" friction="0.6"/>
  </joint>

  <link name="link1">
    <inertial>
      <origin xyz="0 -0.008 0.11"/>
      <mass value="3.6"/>
      <inertia ixx="0.0162" ixy="0" ixz="0" iyy="0.0162" iyz="0" izz="0.00832"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.068" length="0.17"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.17"/>
      <geometry><sphere radius="0.074"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.068" length="0.11"/></geometry>
    </collision>
  </link>

  <joint name="joint2" type="revolute">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0.17"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.09" upper="2.09" effort="120" velocity="2.6"/>
    <dynamics damping="0.5" friction="0.6"/>
  </joint>

  <link name="link2">
    <inertial>
      <origin xyz="0 0.008 0.065"/>
      <mass value="3.4"/>
      <inertia ixx="0.0194" ixy="0" ixz="0" iyy="0.0194" iyz="0" izz="0.00612"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.07" length="0.16"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.05" length="0.172"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.09"/>
      <geometry><cylinder radius="0.056" length="0.18"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.185"/>
      <geometry><cylinder radius="0.058" length="0.01"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.07"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.056" length="0.19"/></geometry>
    </collision>
  </link>

  <joint name="joint3" type="revolute">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0.19"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="80" velocity="2.8"/>
    <dynamics damping="0.3" friction="0.4"/>
  </joint>

  <link name="link3">
    <inertial>
      <origin xyz="0 0.006 0.125"/>
      <mass value="2.8"/>
      <inertia ixx="0.0156" ixy="0" ixz="0" iyy="0.0156" iyz="0" izz="0.00424"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.1"/>
      <geometry><cylinder radius="0.052" length="0.2"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.2"/>
      <geometry><sphere radius="0.062"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.052" length="0.11"/></geometry>
    </collision>
  </link>

  <joint name="joint4" type="revolute">
    <parent link="link3"/>
    <child link="link4"/>
    <origin xyz="0 0 0.2"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.44" upper="2.44" effort="80" velocity="2.8"/>
    <dynamics damping="0.3" friction="0.4"/>
  </joint>

  <link name="link4">
    <inertial>
      <origin xyz="0 -0.006 0.06"/>
      <mass value="2.3"/>
      <inertia ixx="0.00989" ixy="0" ixz="0" iyy="0.00989" iyz="0" izz="0.00287"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.058" length="0.135"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.042" length="0.147"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.08"/>
      <geometry><cylinder radius="0.046" length="0.16"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.165"/>
      <geometry><cylinder radius="0.048" length="0.01"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.058"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.085"/>
      <geometry><cylinder radius="0.046" length="0.17"/></geometry>
    </collision>
  </link>

  <joint name="joint5" type="revolute">
    <parent link="link4"/>
    <child link="link5"/>
    <origin xyz="0 0 0.17"/>
    <axis xyz="0 0 1"/>
    <limit lower="-2.96" upper="2.96" effort="30" velocity="3.5"/>
    <dynamics damping="0.1" friction="0.15"/>
  </joint>

  <link name="link5">
    <inertial>
      <origin xyz="0 0.004 0.11"/>
      <mass value="1.7"/>
      <inertia ixx="0.018" ixy="0" ixz="0" iyy="0.018" iyz="0" izz="0.022"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.095"/>
      <geometry><cylinder radius="0.042" length="0.19"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.19"/>
      <geometry><sphere radius="0.05"/></geometry>
      <material name="shell"/>
    </visual>
    <collision>
      <origin xyz="0 0 0.045"/>
      <geometry><cylinder radius="0.042" length="0.09"/></geometry>
    </collision>
  </link>

  <joint name="joint6" type="revolute">
    <parent link="link5"/>
    <child link="link6"/>
    <origin xyz="0 0 0.19"/>
    <axis xyz="0 1 0"/>
    <limit lower="-2.18" upper="2.18" effort="30" velocity="3.5"/>
    <dynamics damping="0.1" friction="0.15"/>
  </joint>

  <link name="link6">
    <inertial>
      <origin xyz="0 0 0.012"/>
      <mass value="1.3"/>
      <inertia ixx="0.014" ixy="0" ixz="0" iyy="0.024" iyz="0" izz="0.014"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.047" length="0.11"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.034" length="0.122"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.025"/>
      <geometry><cylinder radius="0.04" length="0.05"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.055"/>
      <geometry><cylinder radius="0.042" length="0.01"/></geometry>
      <material name="accent"/>
    </visual>
    <collision>
      <origin xyz="0 0 0"/>
      <geometry><sphere radius="0.047"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.03"/>
      <geometry><cylinder radius="0.04" length="0.06"/></geometry>
    </collision>
  </link>

  <joint name="joint7" type="revolute">
    <parent link="link6"/>
    <child link="link7"/>
    <origin xyz="0 0 0.06"/>
    <axis xyz="0 0 1"/>
    <limit lower="-3.05" upper="3.05" effort="15" velocity="4"/>
    <dynamics damping="0.03" friction="0.05"/>
  </joint>

  <link name="link7">
    <inertial>
      <origin xyz="0 0 0.022"/>
      <mass value="0.5"/>
      <inertia ixx="0.005" ixy="0" ixz="0" iyy="0.005" iyz="0" izz="0.009"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0.014"/>
      <geometry><cylinder radius="0.04" length="0.028"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0.012"/>
      <geometry><cylinder radius="0.042" length="0.008"/></geometry>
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
      <geometry><cylinder radius="0.04" length="0.04"/></geometry>
    </collision>
    <collision>
      <origin xyz="0 0 0.065"/>
      <geometry><cylinder radius="0.012" length="0.05"/></geometry>
    </collision>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link7"/>
    <child link="tool0"/>
    <origin xyz="0 0 0.09"/>
  </joint>

  <link name="tool0"/>
</robot>
