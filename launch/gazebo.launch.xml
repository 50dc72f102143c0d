<?xml version="1.0"?>
<!-- The quadrotor takes off in Gazebo, searches a building, arrives and hovers. Needs ros_gz. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/search.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="true" description="Follow /clock, which Gazebo publishes"/>
  <arg name="map" default="$(find-pkg-share radioloc)/maps/offices.yaml" description="The building: a ROS map"/>
  <arg name="start" default="" description="Where the UAV starts, as x,y; empty lets the seed choose"/>
  <arg name="source" default="" description="Where the source is, as x,y; empty lets the seed choose"/>
  <arg name="seed" default="0" description="Seed of all that is random"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="autostart" default="true" description="Start without a call to the start service"/>
  <arg name="gui" default="true" description="Show Gazebo's window"/>
  <arg name="gazebo" default="$(eval &quot;'fortress' if '$(env ROS_DISTRO jazzy)' == 'humble' else 'harmonic'&quot;)" description="The release: harmonic, or under Humble, fortress"/>
  <arg name="lidar" default="map" description="Who makes the scan: map (the radio node), or gazebo, which needs a GPU"/>
  <arg name="real_time_factor" default="1.0" description="Simulated seconds to a real one, at most"/>
  <arg name="world_dir" default="$(env HOME)/.ros/radioloc/world" description="Where the world is written"/>
  <arg name="rviz_frame" default="odom" description="Fixed frame of RViz"/>

  <!-- The substitution runs the command now, before anything reads what it writes. -->
  <let name="write_world" value="'$(exec-in-pkg radioloc radioloc)' world '$(var map)' --out '$(var world_dir)' --gazebo $(var gazebo) --lidar $(var lidar) --real-time-factor $(var real_time_factor) --start='$(var start)' --source='$(var source)' --seed $(var seed)"/>
  <let name="world_files" value="$(command $(var write_world) warn)"/>

  <let name="gz_mode" value="-r"/>
  <let name="gz_mode" value="-r -s --headless-rendering" unless="$(var gui)"/>
  <group>
    <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
      <arg name="gz_args" value="$(var gz_mode) '$(var world_dir)/world.sdf'"/>
      <arg name="on_exit_shutdown" value="true"/>
    </include>
  </group>

  <node pkg="ros_gz_bridge" exec="parameter_bridge" name="bridge" namespace="$(var namespace)" output="screen">
    <param name="config_file" value="$(var world_dir)/bridge.yaml" type="str"/>
  </node>

  <node pkg="radioloc" exec="radio_node" name="radio" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="source" value="$(var source)" type="str"/>
    <param name="seed" value="$(var seed)"/>
    <param name="publish_scan" value="$(eval &quot;'$(var lidar)' == 'map'&quot;)"/>
  </node>

  <include file="$(find-pkg-share radioloc)/launch/navigate.launch.xml"/>
</launch>
