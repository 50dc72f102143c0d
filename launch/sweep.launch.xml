<?xml version="1.0"?>
<!-- Locates 802.11ad devices. Your own driver publishes the sweeps on rss, with the sector as channel. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/sweep.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="setup" default="$(find-pkg-share radioloc)/config/setups/sweep_room.yaml" description="The access points and their sectors"/>

  <node pkg="radioloc" exec="sweep_locator_node" name="sweep_locator" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
    <param name="setup" value="$(var setup)" type="str"/>
  </node>
</launch>
