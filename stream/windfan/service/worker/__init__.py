"""One worker process: Faust, its agents, and the Kafka side of the commit order. `lifetime` is the way in."""
