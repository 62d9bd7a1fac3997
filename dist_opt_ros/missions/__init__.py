"""What a swarm can be asked to do. Each folder is one mission, and `registry` lists them."""
