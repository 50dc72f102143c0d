<?xml version="1.0"?>
<!-- The SDR driver as a scatter-radio reader, and the tag locator. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/scatter_tags.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="device" default="rtlsdr" description="rtlsdr[:INDEX] for a dongle on this computer, or rtl_tcp://HOST[:PORT]"/>
  <arg name="setup" default="$(find-pkg-share radioloc)/config/setups/scatter_field.yaml" description="The reader and the carrier emitters"/>

  <group>
    <include file="$(dirname)/sdr.launch.xml">
      <arg name="params_file" value="$(var params_file)"/>
    </include>
  </group>

  <node pkg="radioloc" exec="tag_locator_node" name="tag_locator" namespace="$(var namespace)" output="screen">
    <param name="setup" value="$(var setup)" type="str"/>
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
