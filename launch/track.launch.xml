<?xml version="1.0"?>
<!-- The tracker, for fixed receivers whose drivers publish rss. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/track.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="receivers" default="" description="CSV of receiver,x,y, unless the readings carry positions"/>

  <node pkg="radioloc" exec="tracker_node" name="tracker" namespace="$(var namespace)" output="screen">
    <param name="receivers" value="$(var receivers)" type="str"/>
    <!-- The parameter file comes second, so that an empty argument does not undo it. -->
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
