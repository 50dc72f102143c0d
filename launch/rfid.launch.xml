<?xml version="1.0"?>
<!-- The RFID driver, which publishes rss. docs/guides/devices.md says how to set the hardware up. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/rfid.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="" description="llrp://HOST[:PORT], m100:PORT or r200:PORT"/>

  <node pkg="radioloc" exec="rfid_node" name="rfid" namespace="$(var namespace)" output="screen">
    <param name="device" value="$(var device)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
