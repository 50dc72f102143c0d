# Parameters for rfid_tags.launch.xml. docs/nodes.md lists them all.
/**/rfid:
  ros__parameters:
    # Empty names the antennas by their ports, "1" to "4", as in the receivers' file.
    receiver: ""

/**/tag_locator:
  ros__parameters:
    # The EPC published under source/. Empty takes the one best heard; all are on tracks.
    target: ""
    # The shortest time between estimates. With many tags, they take turns.
    period_s: 1.0
    # Fixed antennas forget readings after 30 s, so that a tag may be moved. A robot keeps them.
    # window_s: 30.0
    # On a robot: the antenna's place (forward, left, up) and the way it faces (90 is left).
    # antenna_offset_m: [0.0, 0.2, 1.0]
    # antenna_yaw_deg: 90.0
