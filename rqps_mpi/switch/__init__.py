"""The ports as a live switch: traffic, queues, schedulers and their statistics."""
