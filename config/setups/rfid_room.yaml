# The room of Ciftler, "Wireless positioning and tracking for Internet of Things in GPS-denied
# environments", table 2.2: bistatic, with level antennas in the middle of each wall.
version: 1
kind: rfid
area: {x: [0, 8], y: [0, 8]}
antennas:
  - {name: 1, x: 4, y: 0, z: 2, yaw_deg: 90, tilt_deg: 0}
  - {name: 2, x: 8, y: 4, z: 2, yaw_deg: 180, tilt_deg: 0}
  - {name: 3, x: 4, y: 8, z: 2, yaw_deg: -90, tilt_deg: 0}
  - {name: 4, x: 0, y: 4, z: 2, yaw_deg: 0, tilt_deg: 0}
radio:
  frequency_hz: 865.7e6
  power_dbm: 30
  bistatic: true  # `receiver` names the antenna that hears, and `channel` the one that sends
  pattern: patch
  gain_dbi: 8.9
  height_m: 1
  sensitivity_dbm: -75
  tag_sensitivity_dbm: -18
  backscatter_loss_db: 9  # modulation 0.5; for power transfer and reflection the paper gives 0 to 1
  noise_db: 2  # the paper gives none
  # The paper takes the channel as known. For a real room, delete these four lines.
  tag_response: 1
  level_spread_db: 0
  slope_spread: 0
  shadowing_db: 0
