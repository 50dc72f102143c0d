<?xml version="1.0"?>
<!-- The RFID driver and the tag locator. With neither setup nor receivers, the reader is on a
     robot that publishes odom or pose. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/rfid_tags.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="" description="llrp://HOST[:PORT], m100:PORT or r200:PORT"/>
  <arg name="receivers" default="" description="CSV of the positions of fixed antennas"/>
  <arg name="setup" default="" description="A set-up file of kind rfid, instead of receivers"/>

  <group>
    <include file="$(dirname)/rfid.launch.xml">
      <arg name="params_file" value="$(var params_file)"/>
    </include>
  </group>

  <node pkg="radioloc" exec="tag_locator_node" name="tag_locator" namespace="$(var namespace)" output="screen">
    <param name="receivers" value="$(var receivers)" type="str"/>
    <param name="setup" value="$(var setup)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
