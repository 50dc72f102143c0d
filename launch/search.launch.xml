<?xml version="1.0"?>
<!-- The simulated UAV searches a building, once the start service is called. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/search.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock, which the simulated UAV then publishes"/>
  <arg name="map" default="$(find-pkg-share radioloc)/maps/offices.yaml" description="The building: a ROS map"/>
  <arg name="fields" default="" description="A table of surveyed fields: fly in one of them, on its map and to its source"/>
  <arg name="case" default="" description="Which case of the fields; empty is the first"/>
  <arg name="start" default="" description="Where the UAV starts, as x,y; empty lets the seed choose"/>
  <arg name="source" default="" description="Where the source is, as x,y; empty lets the seed choose"/>
  <arg name="seed" default="0" description="Seed of all that is random"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="autostart" default="false" description="Start without a call to the start service"/>
  <arg name="prior_map" default="false" description="Give the navigator the true map"/>
  <arg name="rviz_frame" default="odom" description="Fixed frame of RViz"/>

  <include file="$(find-pkg-share radioloc)/launch/navigate.launch.xml"/>

  <group>
    <set_remap if="$(var prior_map)" from="truth/map" to="map"/>
    <node pkg="radioloc" exec="simulated_uav_node" name="simulated_uav" namespace="$(var namespace)" output="screen">
      <param from="$(var params_file)"/>
      <param name="use_sim_time" value="$(var use_sim_time)"/>
      <param name="publish_clock" value="$(var use_sim_time)"/>
      <param name="map" value="$(var map)" type="str"/>
      <param name="fields" value="$(var fields)" type="str"/>
      <param name="case" value="$(var case)" type="str"/>
      <param name="start" value="$(var start)" type="str"/>
      <param name="source" value="$(var source)" type="str"/>
      <param name="seed" value="$(var seed)"/>
    </node>
  </group>
</launch>
