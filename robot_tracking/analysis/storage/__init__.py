"""The files that bags are made of.

rosbags and the mcap library can't read a file that a crash has cut off, keep an index that grows
with the bag, and cost more for each message than a control step may. So the records are framed
here, and the tests hold the result against both libraries.
"""
