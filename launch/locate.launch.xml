<?xml version="1.0"?>
<!-- The locator, for a robot that publishes rss and its own odom, pose or fix. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the nodes and their topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/locate.yaml" description="Parameters of the nodes"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="rviz" default="false" description="Also start RViz"/>
  <arg name="rviz_frame" default="map" description="Fixed frame of RViz: that of the positions, or local_enu for latitude and longitude"/>

  <node pkg="radioloc" exec="locator_node" name="locator" namespace="$(var namespace)" output="screen">
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>

  <node if="$(var rviz)" pkg="rviz2" exec="rviz2" name="rviz" namespace="$(var namespace)"
        args="-d $(find-pkg-share radioloc)/config/locate.rviz -f $(var rviz_frame)">
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
