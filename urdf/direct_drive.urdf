<?xml version="1.0"?>
<!--
  The horizontal arm of Moreno-Valenzuela and Orozco-Manríquez: two links of 0.15 m, with joint1
  measured from the -y axis. It has no inertials, as the paper gives its dynamics in volts:
  plant.engine:=direct_drive holds that model.
-->
<robot name="direct_drive">
  <material name="shell"><color rgba="0.92 0.93 0.95 1"/></material>
  <material name="housing"><color rgba="0.16 0.18 0.22 1"/></material>
  <material name="accent"><color rgba="0.05 0.48 0.78 1"/></material>
  <material name="steel"><color rgba="0.62 0.65 0.69 1"/></material>
  <material name="tip"><color rgba="0.96 0.55 0.10 1"/></material>

  <link name="base_link">
    <visual>
      <origin xyz="0 0 -0.125"/>
      <geometry><cylinder radius="0.06" length="0.01"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0825"/>
      <geometry><cylinder radius="0.04" length="0.075"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0 0 -0.0415"/>
      <geometry><cylinder radius="0.041" length="0.007"/></geometry>
      <material name="accent"/>
    </visual>
  </link>

  <joint name="joint1" type="continuous">
    <parent link="base_link"/>
    <child link="link1"/>
    <origin xyz="0 0 0" rpy="0 0 -1.570796326794897"/>
    <axis xyz="0 0 1"/>
  </joint>

  <link name="link1">
    <visual>
      <origin xyz="0 0 -0.025"/>
      <geometry><cylinder radius="0.022" length="0.026"/></geometry>
      <material name="steel"/>
    </visual>
    <visual>
      <origin xyz="0.075 0 -0.02"/>
      <geometry><box size="0.15 0.03 0.01"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0.15 0 -0.0345"/>
      <geometry><cylinder radius="0.022" length="0.045"/></geometry>
      <material name="housing"/>
    </visual>
    <visual>
      <origin xyz="0.15 0 -0.0095"/>
      <geometry><cylinder radius="0.023" length="0.005"/></geometry>
      <material name="accent"/>
    </visual>
  </link>

  <joint name="joint2" type="continuous">
    <parent link="link1"/>
    <child link="link2"/>
    <origin xyz="0.15 0 0"/>
    <axis xyz="0 0 1"/>
  </joint>

  <link name="link2">
    <visual>
      <origin xyz="0 0 0"/>
      <geometry><cylinder radius="0.015" length="0.014"/></geometry>
      <material name="steel"/>
    </visual>
    <visual>
      <origin xyz="0.075 0 0"/>
      <geometry><box size="0.15 0.02 0.008"/></geometry>
      <material name="shell"/>
    </visual>
    <visual>
      <origin xyz="0.15 0 0"/>
      <geometry><sphere radius="0.011"/></geometry>
      <material name="tip"/>
    </visual>
  </link>

  <joint name="tool0_joint" type="fixed">
    <parent link="link2"/>
    <child link="tool0"/>
    <origin xyz="0.15 0 0"/>
  </joint>

  <link name="tool0"/>
</robot>
