<?xml version="1.0"?>
<!-- The SDR driver, which publishes rss. docs/guides/devices.md says how to set the hardware up. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/sdr.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="rtlsdr" description="rtlsdr[:INDEX] for a dongle on this computer, or rtl_tcp://HOST[:PORT]"/>

  <node pkg="radioloc" exec="sdr_node" name="sdr" namespace="$(var namespace)" output="screen">
    <param name="device" value="$(var device)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
