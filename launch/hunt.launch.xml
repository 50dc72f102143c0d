<?xml version="1.0"?>
<!-- The live page, for a robot that publishes rss and its own odom, pose or fix. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/hunt.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="host" default="127.0.0.1" description="Address to listen on; 0.0.0.0 lets a phone in, with a token"/>

  <node pkg="radioloc" exec="hunt_node" name="hunt" namespace="$(var namespace)" output="screen">
    <param name="host" value="$(var host)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
