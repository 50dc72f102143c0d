<?xml version="1.0"?>
<!-- Replays a log into the locator. -->
<launch>
  <arg name="log" description="Any file that 'radioloc read' takes"/>
  <arg name="speed" default="1.0" description="Times real time; 0 is as fast as the locator takes it"/>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/locate.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Publish the log's time on /clock, and follow it"/>

  <include file="$(find-pkg-share radioloc)/launch/locate.launch.xml"/>

  <node pkg="radioloc" exec="player_node" name="player" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="log" value="$(var log)" type="str"/>
    <param name="speed" value="$(var speed)"/>
    <param name="publish_clock" value="$(var use_sim_time)"/>
  </node>
</launch>
