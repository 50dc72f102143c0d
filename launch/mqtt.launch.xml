<?xml version="1.0"?>
<!-- The MQTT driver, which publishes rss. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/mqtt.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="" description="mqtt://[USER@]HOST[:1883], or mqtts:// for TLS"/>

  <node pkg="radioloc" exec="mqtt_node" name="mqtt" namespace="$(var namespace)" output="screen">
    <param name="device" value="$(var device)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
