"""UHF RFID: LLRP messages, and M100 or R200 frames."""
