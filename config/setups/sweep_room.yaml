# The room of Ciftler, "Wireless positioning and tracking for Internet of Things in GPS-denied
# environments", table 3.1: a linear array in the middle of a wall, at the device's height.
version: 1
kind: sweep
area: {x: [0, 8], y: [0, 8]}
antennas:
  - {name: ap, x: 4, y: 0, yaw_deg: 90}
radio:
  frequency_hz: 60e9
  power_dbm: 30
  sensitivity_dbm: -80
  elements: 32  # or measured sectors, as in `patterns: my_patterns.csv`
  noise_db: 1  # the paper gives none
  # The paper takes the channel as known. For a real room, delete these three lines.
  null_depth_db: 60
  level_spread_db: 0
  shadowing_db: 0
