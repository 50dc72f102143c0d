<?xml version="1.0"?>
<!-- A quadrotor or a wheeled robot searches a building in Gazebo. Needs ros_gz, or a relay. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="vehicle" default="quadrotor" description="What searches">
    <choice value="quadrotor"/>
    <choice value="wheeled"/>
  </arg>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/$(eval &quot;'wheeled' if '$(var vehicle)' == 'wheeled' else 'search'&quot;).yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="true" description="Follow /clock, which Gazebo publishes"/>
  <arg name="map" default="$(find-pkg-share radioloc)/maps/offices.yaml" description="The building: a ROS map"/>
  <arg name="fields" default="" description="A table of surveyed fields: fly in one of them, on its map and to its source"/>
  <arg name="case" default="" description="Which case of the fields; empty is the first"/>
  <arg name="start" default="" description="Where the UAV starts, as x,y; empty lets the seed choose"/>
  <arg name="source" default="" description="Where the source is, as x,y; empty lets the seed choose"/>
  <arg name="seed" default="0" description="Seed of all that is random"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="autostart" default="true" description="Start without a call to the start service"/>
  <arg name="gui" default="true" description="Show Gazebo's window"/>
  <arg name="gazebo" default="$(eval &quot;'fortress' if '$(env ROS_DISTRO jazzy)' == 'humble' else 'harmonic'&quot;)" description="The release: harmonic, or under Humble, fortress"/>
  <arg name="lidar" default="map" description="Who makes the scan: map (the radio node), or gazebo, which renders it"/>
  <arg name="real_time_factor" default="1.0" description="Simulated seconds to a real one, at most"/>
  <arg name="world_dir" default="$(env HOME)/.ros/radioloc/world" description="Where the world is written"/>
  <arg name="relay" default="" description="The program that scripts/gazebo builds, to do without ros_gz and the window"/>
  <arg name="rviz_frame" default="odom" description="Fixed frame of RViz"/>

  <!-- The substitution runs the command now, before anything reads what it writes. -->
  <let name="write_world" value="'$(exec-in-pkg radioloc radioloc)' world '$(var map)' --fields='$(var fields)' --case='$(var case)' --out '$(var world_dir)' --vehicle $(var vehicle) --gazebo $(var gazebo) --lidar $(var lidar) --real-time-factor $(var real_time_factor) --start='$(var start)' --source='$(var source)' --seed $(var seed)"/>
  <let name="world_files" value="$(command $(var write_world) warn)"/>

  <let name="gz_mode" value="-r"/>
  <let name="gz_mode" value="-r -s --headless-rendering" unless="$(var gui)"/>
  <let name="has_relay" value="$(eval &quot;'$(var relay)' != ''&quot;)"/>
  <group unless="$(var has_relay)">
    <include file="$(find-pkg-share ros_gz_sim)/launch/gz_sim.launch.py">
      <arg name="gz_args" value="$(var gz_mode) '$(var world_dir)/world.sdf'"/>
      <arg name="on_exit_shutdown" value="true"/>
    </include>
    <node pkg="ros_gz_bridge" exec="parameter_bridge" name="bridge" namespace="$(var namespace)" output="screen">
      <param name="config_file" value="$(var world_dir)/bridge.yaml" type="str"/>
    </node>
  </group>
  <group if="$(var has_relay)">
    <executable cmd="gz sim -r -s --headless-rendering $(var world_dir)/world.sdf" name="gazebo" output="screen"/>
    <node pkg="radioloc" exec="gazebo_bridge_node" name="bridge" namespace="$(var namespace)" output="screen">
      <param name="relay" value="$(var relay)" type="str"/>
      <param name="vehicle" value="$(var vehicle)"/>
    </node>
  </group>

  <node pkg="radioloc" exec="radio_node" name="radio" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="map" value="$(var map)" type="str"/>
    <param name="fields" value="$(var fields)" type="str"/>
    <param name="case" value="$(var case)" type="str"/>
    <param name="start" value="$(var start)" type="str"/>
    <param name="source" value="$(var source)" type="str"/>
    <param name="seed" value="$(var seed)"/>
    <param name="publish_tf" value="true"/>
    <param name="publish_scan" value="$(eval &quot;'$(var lidar)' == 'map'&quot;)"/>
  </node>

  <include file="$(find-pkg-share radioloc)/launch/navigate.launch.xml"/>
</launch>
