<?xml version="1.0"?>
<!--
  The planar arm of Roberts and Maciejewski: two slides and a link of 1 m that turns, so that tool0
  is at (d1 + cos θ3, d2 + sin θ3). The paper is kinematic, and the masses are our own. The rails
  are drawn shorter than the slides can travel.
-->
<robot name="ppr">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="housing"><color rgba="0.16 0.18 0.22 1"/></material>
  <material name="accent"><color rgba="0.05 0.48 0.78 1"/></material>
  <material name="steel"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="tip"><color rgba="0.96 0.55 0.10 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 -0.36"/>
      <geometry><box size="12 0.16 0.08"/></geometry>
      <material name="steel"/>
    </visual>
  </link>

  <joint name="joint1" type="prismatic">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0"/>
    <axis xyz="1 0 0"/>
    <limit lower="-20" upper="20" effort="2000" velocity="50"/>
  </joint>

  <link name="link1">
    <inertial>
      <origin xyz="0 0 -0.25"/>
      <mass value="2"/>
      <inertia ixx="0.03" ixy="0" ixz="0" iyy="0.03" iyz="0" izz="0.05"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.29"/>
      <geometry><box size="0.4 0.4 0.1"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.205"/>
      <geometry><box size="0.14 12 0.07"/></geometry>
      <material name="shell"/>
    </visual>
  </link>

  <joint name="joint2" type="prismatic">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 1 0"/>
    <limit lower="-20" upper="20" effort="2000" velocity="50"/>
  </joint>

  <link name="link2">
    <inertial>
      <origin xyz="0 0 -0.12"/>
      <mass value="1.5"/>
      <inertia ixx="0.013" ixy="0" ixz="0" iyy="0.013" iyz="0" izz="0.022"/>
    </inertial>
    <visual>
      <origin xyz="0 0 -0.14"/>
      <geometry><box size="0.3 0.3 0.1"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.07"/>
      <geometry><cylinder radius="0.11" length="0.04"/></geometry>
      <material name="accent"/>
    </visual>
  </link>

  <joint name="joint3" type="continuous">
    <parent link="link2"/>
    <child link="link3"/>
    <origin xyz="0 0 0"/>
    <axis xyz="0 0 1"/>
    <limit effort="500" velocity="50"/>
  </joint>

  <link name="link3">
    <inertial>
      <origin xyz="0.5 0 0"/>
      <mass value="1"/>
      <inertia ixx="0.0008" ixy="0" ixz="0" iyy="0.0837" iyz="0" izz="0.0837"/>
    </inertial>
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.09" length="0.1"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0.5 0 0" rpy="0 1.570796326794897 0"/>
      <geometry><cylinder radius="0.04" length="1"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="1 0 0"/>
      <geometry><sphere radius="0.07"/></geometry>
      <material name="tip"/>
    </visual>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link3"/>
    <child link="tool0"/>
    <origin xyz="1 0 0"/>
  </joint>

  <link name="tool0"/>
</robot>
