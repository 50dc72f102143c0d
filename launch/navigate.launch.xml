<?xml version="1.0"?>
<!-- The navigator, its watchdog and the locator, for a vehicle that publishes rss, odom and scan. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/navigate.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="policy" default="" description="A policy's name or file; empty is the shipped one"/>
  <arg name="autostart" default="false" description="Start without a call to the start service"/>

  <include file="$(find-pkg-share radioloc)/launch/locate.launch.xml"/>

  <node pkg="radioloc" exec="navigator_node" name="navigator" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="policy" value="$(var policy)" type="str"/>
    <param name="autostart" value="$(var autostart)"/>
  </node>

  <node pkg="radioloc" exec="watchdog_node" name="watchdog" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
