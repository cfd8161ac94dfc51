"""The built-in schedulers, and the adapter that makes one of a written protocol."""
