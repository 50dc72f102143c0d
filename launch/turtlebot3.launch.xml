<?xml version="1.0"?>
<!-- The navigator for a TurtleBot 3 whose bring-up, and a radio driver, are already running. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/turtlebot3.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="stamped" default="$(eval &quot;'$(env ROS_DISTRO jazzy)' != 'humble'&quot;)" description="cmd_vel is a TwistStamped, as it is from Jazzy on"/>
  <arg name="nav2" default="false" description="Only publish goals, in the frame map, for a Nav2 that is already running"/>
  <arg name="rviz_frame" default="odom" description="Fixed frame of RViz"/>

  <include file="$(find-pkg-share radioloc)/launch/locate.launch.xml"/>

  <node pkg="radioloc" exec="navigator_node" name="navigator" namespace="$(var namespace)" output="screen" unless="$(var nav2)">
    <remap from="battery" to="battery_state"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="policy" value="$(var policy)" type="str"/>
    <param name="drive" value="differential"/>
    <param name="stamped" value="$(var stamped)"/>
  </node>

  <node pkg="radioloc" exec="watchdog_node" name="watchdog" namespace="$(var namespace)" output="screen" unless="$(var nav2)">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node pkg="radioloc" exec="navigator_node" name="navigator" namespace="$(var namespace)" output="screen" if="$(var nav2)">
    <remap from="battery" to="battery_state"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="policy" value="$(var policy)" type="str"/>
    <param name="drive" value="goals"/>
    <param name="frame_id" value="map"/>
  </node>
</launch>
