<?xml version="1.0"?>
<!-- The WiFi driver, which publishes rss. docs/guides/devices.md says how to set the hardware up. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/wifi.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="" description="monitor:INTERFACE, pipe:PATH, link:INTERFACE or scan:INTERFACE"/>

  <node pkg="radioloc" exec="wifi_node" name="wifi" namespace="$(var namespace)" output="screen">
    <param name="device" value="$(var device)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
