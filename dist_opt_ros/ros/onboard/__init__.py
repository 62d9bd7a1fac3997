"""The node that runs a task on a UAV."""
