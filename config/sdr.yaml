# Parameters for sdr.launch.xml. docs/nodes.md lists them all.
# The launch argument `device` names the dongle, unless this file does.
/**/sdr:
  ros__parameters:
    # The channels to measure. The dongle tunes beside them, and hops if they lie far apart.
    frequency_hz: [433920000.0]
    # Wide enough for the signal and for the error of both crystals.
    bandwidth_hz: 25000.0
    # power: all that is in the channel. signal: less the noise. burst: each transmission's own.
    mode: power
    # Fixed, so that levels compare. Lower it if /diagnostics reports clipping.
    gain_db: 30.0
    # Levels are dB full scale, which is all that locating needs. A measured offset gives dBm.
    offset_db: 0.0
    # For scatter radio, frequency_hz is the carrier, and each round ends with a silent slot:
    # mode: scatter
    # subcarrier_hz: [250000.0]
    # slots: 3
    # slot_s: 0.1
