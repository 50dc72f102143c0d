<?xml version="1.0"?>
<!-- A simulated robot sweeps a field while the locator finds the source in it. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/survey.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>

  <include file="$(find-pkg-share radioloc)/launch/locate.launch.xml"/>

  <node pkg="radioloc" exec="survey_robot_node" name="survey_robot" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
