"""UHF RFID: LLRP readers and M100 or R200 serial modules."""
