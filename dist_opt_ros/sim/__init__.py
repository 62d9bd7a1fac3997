"""The `sim` backend: the programs of the ROS nodes, in one process."""
