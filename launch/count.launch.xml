<?xml version="1.0"?>
<!-- The people counter, for sniffers whose drivers publish probe requests on rss. -->
<launch>
  <arg name="namespace" default="" description="Namespace of the node and its topics"/>
  <arg name="params_file" default="$(find-pkg-share radioloc)/config/count.yaml" description="Parameters of the node"/>
  <arg name="use_sim_time" default="false" description="Follow /clock"/>
  <arg name="receivers" default="" description="CSV of receiver,x,y, for several sniffers"/>
  <arg name="zones" default="" description="File of polygons to count in"/>

  <node pkg="radioloc" exec="occupancy_node" name="occupancy" namespace="$(var namespace)" output="screen">
    <param name="receivers" value="$(var receivers)" type="str"/>
    <param name="zones" value="$(var zones)" type="str"/>
    <!-- The parameter file comes second, so that an empty argument does not undo it. -->
    <param from="$(var params_file)"/>
    <param name="use_sim_time" value="$(var use_sim_time)"/>
  </node>
</launch>
