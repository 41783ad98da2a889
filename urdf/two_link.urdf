<?xml version="1.0"?>
<!--
  The planar arm of Getz and Marsden (1995): links of 3 m and 2 m, each with a point mass of 1 kg at
  its far end. It moves in the x-z plane, and its angles run from +x towards +z.
-->
<robot name="two_link">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="housing"><color rgba="0.16 0.18 0.22 1"/></material>
  <material name="accent"><color rgba="0.05 0.48 0.78 1"/></material>
  <material name="steel"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="tip"><color rgba="0.96 0.55 0.10 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0.3 0"/>
      <geometry><box size="0.7 0.1 0.7"/></geometry>
      <material name="steel"/>
    </visual>
  </link>

  <joint name="joint1" type="continuous">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 -1 0"/>
  </joint>

  <link name="link1">
    <inertial>
      <origin xyz="3 0 0"/>
      <mass value="1"/>
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.16" length="0.36"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.11" length="0.5"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="1.5 0 0" rpy="0 1.570796326794897 0"/>
      <geometry><cylinder radius="0.08" length="3"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="3 0 0"/>
      <geometry><sphere radius="0.21"/></geometry>
      <material name="steel"/>
    </visual>
  </link>

  <joint name="joint2" type="continuous">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="3 0 0"/>
    <axis xyz="0 -1 0"/>
  </joint>

  <link name="link2">
    <inertial>
      <origin xyz="2 0 0"/>
      <mass value="1"/>
      <inertia ixx="0" ixy="0" ixz="0" iyy="0" iyz="0" izz="0"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.16" length="0.36"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 0" rpy="1.570796326794897 0 0"/>
      <geometry><cylinder radius="0.11" length="0.5"/></geometry>
      <material name="accent"/>
    </visual>
    <visual>
      <origin xyz="1 0 0" rpy="0 1.570796326794897 0"/>
      <geometry><cylinder radius="0.08" length="2"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="2 0 0"/>
      <geometry><sphere radius="0.14"/></geometry>
      <material name="tip"/>
    </visual>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link2"/>
    <child link="tool0"/>
    <origin xyz="2 0 0"/>
  </joint>

  <link name="tool0"/>
</robot>
