<?xml version="1.0"?>
<!-- The navigator for PX4 or ArduPilot, through a MAVROS that is already running.
     Nothing here arms the vehicle or changes its mode: see docs/guides/autopilot.md. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/mavros.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="mavros" default="/mavros" description="Namespace of MAVROS"/>
  <arg name="autopilot" default="px4" description="px4 needs set-points before the hand-over; ardupilot must get none during its take-off">
    <choice value="px4"/>
    <choice value="ardupilot"/>
  </arg>

  <group>
    <set_remap from="odom" to="$(var mavros)/local_position/odom"/>
    <set_remap from="mavros/state" to="$(var mavros)/state"/>
    <set_remap from="battery" to="$(var mavros)/battery"/>
    <set_remap from="cmd_vel" to="$(var mavros)/setpoint_velocity/cmd_vel"/>

    <include file="$(find-pkg-share radioloc)/launch/locate.launch.xml"/>

    <node pkg="radioloc" exec="navigator_node" name="navigator" namespace="$(var namespace)" output="screen">
      <param from="$(var params_file)"/>
      <param name="use_sim_time" value="$(var use_sim_time)"/>
      <param name="policy" value="$(var policy)" type="str"/>
      <param name="autopilot" value="$(var autopilot)"/>
      <param name="stamped" value="true"/>
      <param name="command_frame" value="world"/>
      <param name="idle_commands" value="$(eval &quot;'$(var autopilot)' == 'px4'&quot;)"/>
      <param name="autostart" value="false"/>
    </node>

    <node pkg="radioloc" exec="watchdog_node" name="watchdog" namespace="$(var namespace)" output="screen">
      <param from="$(var params_file)"/>
      <param name="use_sim_time" value="$(var use_sim_time)"/>
    </node>
  </group>
</launch>
