# Plain Bluetooth receivers along the walls of a hall, for `radioloc plan`.
version: 1
kind: receivers
area: {x: [0, 30], y: [0, 16]}
antennas:
  - {name: a, x: 0, y: 0, z: 2.5}
  - {name: b, x: 15, y: 0, z: 2.5}
  - {name: c, x: 30, y: 0, z: 2.5}
  - {name: d, x: 30, y: 16, z: 2.5}
  - {name: e, x: 15, y: 16, z: 2.5}
  - {name: f, x: 0, y: 16, z: 2.5}
radio:
  power_dbm: 0
  sensitivity_dbm: -95
  exponent: 2.5
  height_m: 1
  noise_db: 5
  shadowing_db: 3
  readings_per_link: 10
