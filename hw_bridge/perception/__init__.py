"""Turns sensor data into state: cameras, markers and calibration. It is all private."""
