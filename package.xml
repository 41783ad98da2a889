<?xml version="1.0"?>
<?xml-model href="http://download.ros.org/schema/package_format3.xsd" schematypens="http://www.w3.org/2001/XMLSchema"?>
<package format="3">
  <name>robot_tracking</name>
  <version>0.1.0</version>
  <description>Make a robot arm follow a tool path, lap after lap, with no joint drift.</description>
  <maintainer email="maintainers@robot-tracking.invalid">The robot_tracking project</maintainer>
  <license>Apache-2.0</license>

  <export>
    <build_type>ament_python</build_type>
  </export>
</package>
