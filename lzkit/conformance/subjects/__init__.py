"""What answers the requests: a codec in this process or in a worker, or another's program."""
