"""Bags, and the files that they are made of.

rosbags can't flush a file that it writes, or read one that a crash has cut off. The mcap library
costs three times as much a message, which at 1 kHz rivals the control law. So the records are
framed here, and the tests hold the result against both libraries.
"""
