"""Bags, and the files that they are made of.

A run that ends in a crash is the one whose bag matters most, and neither rosbags nor the mcap
library reads all of a file that is cut off. So the files are framed here, and the tests hold the
result against both libraries. rosbags gives the message definitions, and converts from ROS 1.
"""
