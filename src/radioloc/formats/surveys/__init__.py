"""The files that surveyors' apps write: OpenCellID, G-NetTrack, WiGLE and Kismet."""
