<?xml version="1.0"?>
<!-- The GPS driver, which publishes fix. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/gps.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="gpsd" description="gpsd[://HOST[:2947]] or nmea:PORT"/>

  <node pkg="radioloc" exec="gps_node" name="gps" namespace="$(var namespace)" output="screen">
    <param name="device" value="$(var device)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
