"""Finding, installing and running Gazebo, and relaying its topics where ros_gz is missing."""
